package dev.biopair.netty.internal.pump;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.Face;
import dev.biopair.netty.HandlerTestBase;
import dev.biopair.netty.Sockets;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.DuplexChannel;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What an application sees when it flushes from inside a callback. */
class FlushModeTest extends HandlerTestBase {
    private static final Tls TLS = Tls.JDK13;

    @RegisterExtension
    final Sockets sockets = new Sockets();

    private void connect(Face face) {
        join(client(TLS).build(), face.server(serverContext(TLS)));
        link.pump();
    }

    private void onRequest(Consumer<ChannelHandlerContext> reply) {
        server.app.onData = (ctx, bytes) -> reply.accept(ctx);
        client.send("go");
        link.pump();
        assertThat(server.app.errors).isEmpty();
    }

    /** Each way in which a caller can keep hold of the memory that it writes. */
    private static List<UnaryOperator<ByteBuf>> views() {
        return List.of(
                memory -> memory.hasArray()
                        ? Unpooled.wrappedBuffer(memory.array(), memory.arrayOffset(), memory.capacity())
                        : Unpooled.wrappedBuffer(memory.nioBuffer()),
                ByteBuf::retain,
                ByteBuf::retainedSlice,
                ByteBuf::retainedDuplicate,
                memory -> memory.retainedSlice().asReadOnly(),
                memory -> Unpooled.unreleasableBuffer(memory.duplicate()),
                memory -> memory.alloc().compositeBuffer().addComponent(true, memory.retainedSlice()));
    }

    private String flushRefilled(ChannelHandlerContext ctx, UnaryOperator<ByteBuf> view, boolean direct, int size) {
        ByteBuf memory = direct ? allocator.directBuffer(size, size) : allocator.heapBuffer(size, size);
        StringBuilder sent = new StringBuilder();
        for (String letter : List.of("a", "b", "c")) {
            memory.clear().writeCharSequence(letter.repeat(size), US_ASCII);
            sent.append(letter.repeat(size));
            ctx.writeAndFlush(view.apply(memory));
        }
        memory.setZero(0, size).release();
        return sent.toString();
    }

    @ParameterizedTest
    @EnumSource
    void aFlushHasTakenTheCallersBytes(Face face) {
        for (int size : new int[] {1, 5000, 200_000}) {
            for (UnaryOperator<ByteBuf> view : views()) {
                connect(face);
                StringBuilder sent = new StringBuilder();
                onRequest(ctx -> sent.append(flushRefilled(ctx, view, false, size))
                        .append(flushRefilled(ctx, view, true, size)));
                assertThat(client.app.text().equals(sent.toString()))
                        .as("%d bytes, view %d", size, views().indexOf(view))
                        .isTrue();
            }
        }
    }

    @ParameterizedTest
    @EnumSource
    void soItHasUpToTheHighWaterMarkForAStalledPeer(Face face) {
        for (int size : new int[] {25_000, 300_000}) {
            connect(face);
            server.config().setWriteBufferWaterMark(new WriteBufferWaterMark(size, 3 * size));
            server.stall();
            String sent = flushRefilled(server.pipeline().lastContext(), views().get(0), false, size);
            server.unstall();
            link.pump();
            assertThat(client.app.text().equals(sent)).isTrue();
        }
    }

    @ParameterizedTest
    @EnumSource
    void aHealthyPeerNeverLooksUnwritable(Face face) {
        for (int size : new int[] {1, 1000, 30_000, 60_000}) {
            connect(face);
            AtomicInteger changes = new AtomicInteger();
            server.pipeline().addLast(new ChannelInboundHandlerAdapter() {
                @Override
                public void channelWritabilityChanged(ChannelHandlerContext ctx) {
                    changes.incrementAndGet();
                }
            });
            int count = size == 1 ? 3000 : 100;
            onRequest(ctx -> {
                for (int i = 0; i < count && ctx.channel().isWritable(); i++) {
                    ctx.writeAndFlush(server.buffer(new byte[size]));
                }
            });
            assertThat(client.app.size()).isEqualTo(count * size);
            assertThat(changes).hasValue(0);
        }
    }

    @ParameterizedTest
    @EnumSource
    void norDoesOneThatIsWrittenToInAReadAndFlushedWhenThatIsComplete(Face face) {
        connect(face);
        List<Boolean> changes = new ArrayList<>();
        server.pipeline().addLast(new ChannelInboundHandlerAdapter() {
            @Override
            public void channelReadComplete(ChannelHandlerContext ctx) {
                ctx.flush();
            }

            @Override
            public void channelWritabilityChanged(ChannelHandlerContext ctx) {
                changes.add(ctx.channel().isWritable());
            }
        });
        onRequest(ctx -> ctx.write(server.buffer(new byte[60_000])));
        assertThat(client.app.size()).isEqualTo(60_000);
        assertThat(changes).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void anImmediateFlushHasLeftWhenItReturns(Face face) {
        connect(face);
        List<Object> seen = new ArrayList<>();
        onRequest(ctx -> {
            seen.add(ctx.writeAndFlush(server.buffer("interim")).isSuccess());
            seen.add(server.inTransit() > 0);
        });
        assertThat(seen).containsExactly(!face.batches(), !face.batches());
        assertThat(client.app.text()).isEqualTo("interim");
    }

    @ParameterizedTest
    @EnumSource(names = {"SSL_HANDLER", "ADAPTER", "IMMEDIATE", "PER_READ"})
    void soHasOneFromTheHandshakeEventOrFromReadComplete(Face face) {
        join(client(TLS).build(), face.server(serverContext(TLS)));
        List<Boolean> written = new ArrayList<>();
        server.app.onEvent = (ctx, event) ->
                written.add(ctx.writeAndFlush(server.buffer("hello ")).isSuccess());
        link.pump();
        server.pipeline().addLast(new ChannelInboundHandlerAdapter() {
            @Override
            public void channelReadComplete(ChannelHandlerContext ctx) {
                written.add(ctx.writeAndFlush(server.buffer("done")).isSuccess());
            }
        });
        onRequest(ctx -> {});
        assertThat(written).containsExactly(true, true);
        assertThat(client.app.text()).isEqualTo("hello done");
    }

    @ParameterizedTest
    @EnumSource
    void listenersThatFlushKeepThePromisesInOrder(Face face) {
        connect(face);
        List<String> completed = new ArrayList<>();
        onRequest(ctx -> {
            ctx.write(server.buffer("a")).addListener(a -> {
                ctx.writeAndFlush(server.buffer("c")).addListener(c -> completed.add("c"));
                completed.add("a");
            });
            ctx.write(server.buffer("b")).addListener(b -> completed.add("b"));
            ctx.flush();
        });
        assertThat(completed).containsExactly("a", "b", "c");
        assertThat(client.app.text()).isEqualTo("abc");
    }

    @ParameterizedTest
    @EnumSource
    void shuttingTheSocketsOutputDownLeavesNoWritePendingAndReadingGoesOn(Face face) throws Exception {
        Recorder serverApp = new Recorder();
        Recorder clientApp = new Recorder();
        List<String> results = new CopyOnWriteArrayList<>();
        serverApp.onData = (ctx, bytes) -> {
            if (results.isEmpty()) {
                ChannelFuture before = ctx.writeAndFlush(Unpooled.copiedBuffer("reply", US_ASCII));
                ((DuplexChannel) ctx.channel()).shutdownOutput();
                ChannelFuture after = ctx.writeAndFlush(Unpooled.copiedBuffer("late", US_ASCII));
                Stream.of(before, after)
                        .forEach(write ->
                                results.add(!write.isDone() ? "pending" : write.isSuccess() ? "sent" : "failed"));
            }
        };
        Channel channel = sockets.connect(
                sockets.listen(accepted -> accepted.pipeline().addLast(face.server(serverContext(TLS)), serverApp)),
                dialled -> {
                    dialled.config().setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
                    dialled.pipeline().addLast(client(TLS).build(), clientApp);
                });
        channel.writeAndFlush(Unpooled.copiedBuffer("go", US_ASCII));
        Await.until(
                "the FIN has come",
                () -> !clientApp.events(ChannelInputShutdownEvent.class).isEmpty());
        channel.writeAndFlush(Unpooled.copiedBuffer(" on", US_ASCII));
        Await.until("the server has read on", () -> serverApp.text().equals("go on"));

        assertThat(results).containsExactly(face.batches() ? "failed" : "sent", "failed");
        assertThat(clientApp.text()).isEqualTo(face.batches() ? "" : "reply");
    }

    @ParameterizedTest
    @EnumSource
    void aReplyLeavesThoughItsRequestComesFromAReadLoopThatHasEnded(Face face) throws Exception {
        Recorder clientApp = new Recorder();
        CompletableFuture<Channel> accepted = new CompletableFuture<>();
        Channel channel = sockets.connect(
                sockets.listen(child -> {
                    // A request of 10 bytes from tcnative fills this buffer exactly.
                    child.config().setRecvByteBufAllocator(new FixedRecvByteBufAllocator(32).maxMessagesPerRead(16));
                    child.pipeline().addLast(face.server(serverContext(TLS)), new Recorder().echo());
                    accepted.complete(child);
                }),
                dialled -> dialled.pipeline()
                        .addLast(client(new Tls(Engine.TCNATIVE, Tls.V13)).build(), clientApp));
        channel.writeAndFlush(Unpooled.wrappedBuffer(new byte[1]));
        Await.until("the first echo", () -> clientApp.size() == 1);
        channel.eventLoop()
                .submit(() -> accepted.join().pipeline().addFirst(new ChannelInboundHandlerAdapter() {
                    @Override
                    public void channelRead(ChannelHandlerContext ctx, Object message) {
                        // The read loop ends with the figures of a full buffer, and would go on by them once autoRead
                        // is back.
                        ctx.channel().config().setAutoRead(false);
                        ctx.executor().execute(() -> {
                            ctx.pipeline().remove(this);
                            ctx.channel().config().setAutoRead(true);
                            ctx.fireChannelRead(message);
                        });
                    }
                }))
                .sync();

        channel.writeAndFlush(Unpooled.wrappedBuffer(new byte[10]));
        Await.until("the second echo", () -> clientApp.size() == 11);
        assertThat(clientApp.errors).isEmpty();
    }
}
