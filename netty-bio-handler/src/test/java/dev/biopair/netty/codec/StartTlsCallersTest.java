package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.ChannelPromise;
import io.netty.channel.CombinedChannelDuplexHandler;
import io.netty.channel.DefaultEventLoop;
import io.netty.channel.EventLoop;
import io.netty.channel.local.LocalAddress;
import io.netty.channel.local.LocalChannel;
import io.netty.channel.local.LocalServerChannel;
import io.netty.handler.codec.ByteToMessageCodec;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.FixedLengthFrameDecoder;
import io.netty.handler.codec.MessageToMessageCodec;
import io.netty.handler.codec.MessageToMessageDecoder;
import io.netty.handler.codec.MessageToMessageEncoder;
import io.netty.handler.codec.ReplayingDecoder;
import io.netty.handler.codec.string.StringEncoder;
import io.netty.util.concurrent.Future;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Whoever calls {@link StartTls}, nothing that is written afterwards leaves in clear. The command is one byte. */
class StartTlsCallersTest extends CodecTestBase {
    private enum Caller {
        DECODER,
        REPLAYING_DECODER,
        BYTE_CODEC,
        MESSAGE_DECODER,
        MESSAGE_CODEC,
        COMBINED_DECODER,
        COMBINED_PLAIN,
        COMBINED_ITSELF,
        PLAIN,
        DUPLEX,
        REMOVES_ITSELF,
        REPLACES_ITSELF
    }

    private final List<EventLoop> loops = new ArrayList<>();
    private final List<Channel> connections = new ArrayList<>();
    private Consumer<ChannelHandlerContext> afterCall = ctx -> {};
    private BioPairHandler.Builder tls = server(Tls.JDK13);
    private boolean serving = true;
    private volatile ChannelHandlerContext caller;
    private volatile Future<Channel> upgraded;
    private SimChannel near;
    private SimChannel far;

    static Stream<Arguments> callersInBothRoles() {
        return Stream.of(Caller.values())
                .flatMap(kind -> Stream.of(Arguments.of(kind, true), Arguments.of(kind, false)));
    }

    private static ByteBuf bytes(String text) {
        return Unpooled.copiedBuffer(text, ISO_8859_1);
    }

    private void upgrade(ChannelHandlerContext ctx) {
        ChannelHandler[] handlers = {tls.build(), new StringEncoder()};
        upgraded = serving ? StartTls.server(ctx, bytes("+"), handlers) : StartTls.client(ctx, handlers);
        afterCall.accept(ctx);
        caller = ctx;
    }

    /** Upgrades on the first message, and returns each later one. */
    private List<Object> onMessage(ChannelHandlerContext ctx, ByteBuf message) {
        if (upgraded != null) {
            return List.of(message);
        }
        message.release();
        upgrade(ctx);
        return List.of();
    }

    private class Decoder extends ByteToMessageDecoder {
        @Override
        protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
            out.addAll(onMessage(ctx, in.readBytes(1)));
        }
    }

    private class Plain extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            onMessage(ctx, (ByteBuf) message).forEach(ctx::fireChannelRead);
        }
    }

    private ChannelHandler handler(Caller kind) {
        return switch (kind) {
            case DECODER -> new Decoder();
            case REPLAYING_DECODER ->
                new ReplayingDecoder<Void>() {
                    @Override
                    protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
                        out.addAll(onMessage(ctx, in.readBytes(1)));
                    }
                };
            case BYTE_CODEC ->
                new ByteToMessageCodec<Integer>() {
                    @Override
                    protected void encode(ChannelHandlerContext ctx, Integer message, ByteBuf out) {
                        out.writeInt(message);
                    }

                    @Override
                    protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
                        out.addAll(onMessage(ctx, in.readBytes(1)));
                    }
                };
            case MESSAGE_DECODER ->
                new MessageToMessageDecoder<ByteBuf>() {
                    @Override
                    protected void decode(ChannelHandlerContext ctx, ByteBuf message, List<Object> out) {
                        out.addAll(onMessage(ctx, message.retain()));
                    }
                };
            case MESSAGE_CODEC ->
                new MessageToMessageCodec<ByteBuf, Integer>() {
                    @Override
                    protected void encode(ChannelHandlerContext ctx, Integer message, List<Object> out) {
                        out.add(Unpooled.copyInt(message));
                    }

                    @Override
                    protected void decode(ChannelHandlerContext ctx, ByteBuf message, List<Object> out) {
                        out.addAll(onMessage(ctx, message.retain()));
                    }
                };
            case COMBINED_DECODER -> new CombinedChannelDuplexHandler<>(new Decoder(), new StringEncoder());
            case COMBINED_PLAIN -> new CombinedChannelDuplexHandler<>(new Plain(), new StringEncoder());
            case COMBINED_ITSELF ->
                new CombinedChannelDuplexHandler<>(new FixedLengthFrameDecoder(2), new StringEncoder()) {
                    @Override
                    public void channelRead(ChannelHandlerContext ctx, Object message) throws Exception {
                        // Leaves what follows the command in the decoder.
                        super.channelRead(ctx, ((ByteBuf) message).skipBytes(1));
                        upgrade(ctx);
                    }
                };
            case PLAIN -> new Plain();
            case DUPLEX ->
                new ChannelDuplexHandler() {
                    @Override
                    public void channelRead(ChannelHandlerContext ctx, Object message) {
                        onMessage(ctx, (ByteBuf) message).forEach(ctx::fireChannelRead);
                    }
                };
            case REMOVES_ITSELF, REPLACES_ITSELF ->
                new Plain() {
                    @Override
                    public void channelRead(ChannelHandlerContext ctx, Object message) {
                        super.channelRead(ctx, message);
                        if (kind == Caller.REMOVES_ITSELF) {
                            ctx.pipeline().remove(this);
                        } else {
                            ctx.pipeline().replace(this, null, new ChannelInboundHandlerAdapter());
                        }
                    }
                };
        };
    }

    /** Makes a channel of the handlers, and gives it the command. */
    private void command(ChannelHandler... handlers) {
        near = channel(handlers);
        near.receive(near.buffer("!"));
        near.runPendingTasks();
    }

    /** Checks what was sent in clear, and joins a peer that takes nothing but TLS. */
    private void handshakeAfter(String cleartext) {
        assertThat(new String(near.takeSent(cleartext.length()), ISO_8859_1)).isEqualTo(cleartext);
        far = channel((serving ? client(Tls.JDK13) : server(Tls.JDK13)).build());
        join(far, near);
        link.pump();
        link.assertHandshakesSucceeded();
    }

    @ParameterizedTest
    @MethodSource("callersInBothRoles")
    void writesFlushesAndTheCloseGoThroughTls(Caller kind, boolean asServer) {
        serving = asServer;
        tls = asServer ? server(Tls.JDK13) : client(Tls.JDK13);
        afterCall = ctx -> {
            ctx.writeAndFlush(bytes("now,"));
            ctx.channel().writeAndFlush("channel,");
            upgraded.addListener(done -> ctx.writeAndFlush("listener,"));
        };
        command(handler(kind));
        handshakeAfter(asServer ? "+" : "");
        caller.write(bytes("later"));
        caller.flush();
        far.send("reply");
        link.pump();
        assertThat(far.app.text()).isEqualTo("now,channel,listener,later");
        assertThat(near.app.text()).isEqualTo("reply");

        caller.close();
        link.pump();
        assertThat(clientTls.sslCloseFuture().isSuccess()).as("close_notify").isTrue();
    }

    @ParameterizedTest
    @EnumSource
    void cleartextBehindTheCommandIsRefusedAndNothingIsSent(Caller kind) {
        afterCall = ctx -> ctx.writeAndFlush(bytes("secret"));
        boolean decodes = kind.name().matches("DECODER|REPLAYING_DECODER|BYTE_CODEC|COMBINED_(DECODER|ITSELF)");
        near = decodes ? channel(handler(kind)) : channel(new FixedLengthFrameDecoder(1), handler(kind));
        near.receive(near.buffer("!x"));
        near.runPendingTasks();
        assertThat(upgraded.cause()).hasMessageContaining("cleartext was waiting");
        assertThat(near.app.size()).isZero();
        assertThat(near.inTransit()).isZero();
        assertThat(near.isOpen()).isFalse();
    }

    @ParameterizedTest
    @EnumSource
    void anotherThreadWritesAndClosesThroughTls(Caller kind) throws Exception {
        BioPairHandler peerTls = client(Tls.JDK13).build();
        Recorder peer = new Recorder();
        connectLocally(pipeline -> pipeline.addLast(handler(kind)), new Decoder() {
            @Override
            protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
                in.skipBytes(1);
                StartTls.client(ctx, peerTls, peer);
            }
        });
        Await.until("the upgrade", () -> caller != null);
        caller.write(bytes("one,"));
        caller.channel().write("two,");
        assertThat(caller.writeAndFlush("three").await(10, TimeUnit.SECONDS)).isTrue();
        caller.close();
        assertThat(peerTls.sslCloseFuture().await(10, TimeUnit.SECONDS)).isTrue();
        assertThat(peerTls.sslCloseFuture().cause()).isNull();
        assertThat(peer.text()).isEqualTo("one,two,three");
    }

    @Test
    void aCallerOnItsOwnExecutorIsRefusedOnEitherThread() throws Exception {
        EventLoop own = newLoop();
        CompletableFuture<ChannelHandlerContext> reading = new CompletableFuture<>();
        ChannelHandler offloaded = new Plain() {
            @Override
            public void channelRead(ChannelHandlerContext ctx, Object message) {
                ((ByteBuf) message).release();
                reading.complete(ctx);
            }
        };
        connectLocally(pipeline -> pipeline.addLast(own, offloaded), new Recorder());
        ChannelHandlerContext ctx = reading.get(10, TimeUnit.SECONDS);
        for (EventLoop thread : List.of(own, ctx.channel().eventLoop())) {
            assertThat(thread.submit(() -> upgrade(ctx)).await().cause())
                    .isInstanceOf(IllegalStateException.class)
                    .hasMessageContaining("event loop");
        }
    }

    @Test
    void aCallerThatHasLeftThePipelineIsRefused() {
        near = channel();
        near.pipeline().addFirst("caller", new Plain());
        ChannelHandlerContext ctx = near.pipeline().context("caller");
        near.pipeline().remove("caller");
        near.pipeline().addBefore("app", "caller", new Plain());
        assertThatThrownBy(() -> upgrade(ctx))
                .isInstanceOf(IllegalStateException.class)
                .hasMessageContaining("left the pipeline");
    }

    @Test
    void everyRemovedContextWritesThroughTlsAndTheHandlersThatStaySeeCiphertext() {
        List<ChannelHandlerContext> removed = new ArrayList<>();
        StringBuilder seen = new StringBuilder();
        ChannelHandler logger = new ChannelOutboundHandlerAdapter() {
            @Override
            public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
                seen.append(((ByteBuf) message).toString(ISO_8859_1));
                ctx.write(message, promise);
            }
        };
        List<ChannelHandler> codecs =
                List.of(new FixedLengthFrameDecoder(1), new StringEncoder(), new FixedLengthFrameDecoder(1));
        near = channel(codecs.get(0), codecs.get(1), logger, codecs.get(2), new Plain());
        codecs.forEach(codec -> removed.add(near.pipeline().context(codec)));
        near.receive(near.buffer("!"));
        handshakeAfter("+");
        removed.forEach(ctx -> ctx.writeAndFlush(bytes("secret,")));
        removed.get(0).disconnect();
        link.pump();
        assertThat(far.app.text()).isEqualTo("secret,".repeat(3));
        assertThat(clientTls.sslCloseFuture().isSuccess()).isTrue();
        assertThat(seen)
                .doesNotContain("secret")
                .hasSize(1 + (int) serverTls.counters().ciphertextWritten());
    }

    @Test
    void whatACodecKeptDespiteTheFlushIsEncrypted() {
        ChannelHandler hoarder = new MessageToMessageEncoder<Integer>() {
            @Override
            protected void encode(ChannelHandlerContext ctx, Integer message, List<Object> out) {
                out.add(Unpooled.copyInt(message));
            }

            @Override
            public void handlerRemoved(ChannelHandlerContext ctx) {
                ctx.writeAndFlush(bytes("kept"));
            }
        };
        command(hoarder, new Plain());
        handshakeAfter("+");
        assertThat(far.app.text()).isEqualTo("kept");
    }

    @Test
    void whatTheCallerQueuedUntilAFlushGoesBeforeTheGoAhead() {
        ChannelOutboundHandlerAdapter queue = new ChannelOutboundHandlerAdapter() {
            private final List<Runnable> writes = new ArrayList<>();

            @Override
            public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
                writes.add(() -> ctx.write(message, promise));
            }

            @Override
            public void flush(ChannelHandlerContext ctx) {
                writes.forEach(Runnable::run);
                writes.clear();
                ctx.flush();
            }
        };
        near = channel(new CombinedChannelDuplexHandler<>(new Decoder(), queue));
        near.write(bytes("earlier"));
        near.receive(near.buffer("!"));
        handshakeAfter("earlier+");
        assertThat(far.app.size()).isZero();
    }

    @Test
    void aHandlerBuiltWithStartTlsSendsNothingInClear() {
        tls.startTls(true);
        afterCall = ctx -> ctx.writeAndFlush(bytes("secret"));
        command(new Plain());
        handshakeAfter("+");
        assertThat(far.app.text()).isEqualTo("secret");
    }

    @Test
    void aReplacedCallerAsksForPlaintextWithAutoReadOff() {
        autoRead = false;
        command(new Decoder());
        handshakeAfter("+");
        far.send("a record in many reads");
        caller.read();
        link.pump(1);
        assertThat(near.app.text()).isEqualTo("a record in many reads");
    }

    @Test
    void upgradingAgainAfterAStopDoesNotGrowThePipeline() {
        command(new Decoder());
        int size = near.pipeline().names().size();
        ChannelHandlerContext first = caller;
        for (int round = 0; round < 3; round++) {
            handshakeAfter("+");
            first.writeAndFlush("secret");
            link.pump();
            assertThat(far.app.text()).isEqualTo("secret");
            clientTls.stop();
            serverTls.stop();
            link.pump();
            near.app.events.clear();
            upgraded = null;
            String encoder = near.pipeline().context(StringEncoder.class).name();
            near.pipeline().addAfter(encoder, null, new Decoder());
            near.receive(near.buffer("!"));
            assertThat(near.pipeline().names()).hasSize(size);
        }
    }

    @Test
    void thePipelineCanBeTakenApartFromTheTop() {
        command(new Decoder());
        handshakeAfter("+");
        serverTls.detach();
        while (near.pipeline().first() != null) {
            near.pipeline().removeLast();
            near.send("clear");
            assertThat(near.takeSent()).asString(ISO_8859_1).isEqualTo("clear");
        }
    }

    private EventLoop newLoop() {
        EventLoop loop = new DefaultEventLoop();
        loops.add(loop);
        return loop;
    }

    /** Connects a client to a server on a real event loop, and sends the command. */
    private void connectLocally(Consumer<ChannelPipeline> serverSetup, ChannelHandler clientHandler)
            throws InterruptedException {
        EventLoop loop = newLoop();
        Channel listener = new ServerBootstrap()
                .group(loop)
                .channel(LocalServerChannel.class)
                .childHandler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        serverSetup.accept(channel.pipeline());
                    }
                })
                .bind(LocalAddress.ANY)
                .sync()
                .channel();
        Channel connected = new Bootstrap()
                .group(loop)
                .channel(LocalChannel.class)
                .handler(clientHandler)
                .connect(listener.localAddress())
                .sync()
                .channel();
        connected.writeAndFlush(bytes("!"));
        connections.addAll(List.of(connected, listener));
    }

    @AfterEach
    void stopLoops() {
        connections.forEach(channel -> channel.close().syncUninterruptibly());
        loops.forEach(
                loop -> loop.shutdownGracefully(10, 1000, TimeUnit.MILLISECONDS).syncUninterruptibly());
    }
}
