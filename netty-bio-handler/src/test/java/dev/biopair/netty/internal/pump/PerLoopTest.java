package dev.biopair.netty.internal.pump;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.FlushMode;
import dev.biopair.netty.HandlerTestBase;
import dev.biopair.netty.Sockets;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What is flushed during one round of a real event loop shares records and one flush of the socket. */
class PerLoopTest extends HandlerTestBase {
    @RegisterExtension
    final Sockets sockets = new Sockets();

    private final Recorder app = new Recorder();
    private final Recorder peer = new Recorder();
    private final List<Integer> records = new CopyOnWriteArrayList<>();
    private BioPairHandler handler;
    private Channel channel;
    private Channel peerChannel;

    @BeforeEach
    void connect() throws Exception {
        handler = client(Tls.JDK13).flushMode(FlushMode.PER_LOOP).build();
        CompletableFuture<Channel> accepted = new CompletableFuture<>();
        channel = sockets.connect(
                sockets.listen(child -> accepted.complete(child.pipeline()
                        .addLast(server(Tls.JDK13).build(), peer)
                        .channel())),
                dialled -> dialled.pipeline().addLast(handler, app));
        peerChannel = accepted.get();
        peerChannel.writeAndFlush(Unpooled.wrappedBuffer(new byte[1]));
        Await.until("the greeting, which follows the tickets", () -> app.size() == 1);
        peer.onData = (ctx, bytes) -> records.add(bytes.length);
    }

    private ChannelFuture flush(String text) {
        return channel.writeAndFlush(Unpooled.copiedBuffer(text, US_ASCII));
    }

    private long flushesFor(String expected, Runnable work) throws Exception {
        long before =
                channel.eventLoop().submit(() -> handler.counters().flushes()).get();
        work.run();
        Await.until("it has all arrived", () -> peer.size() >= expected.length());
        assertThat(peer.text()).isEqualTo(expected);
        return channel.eventLoop().submit(() -> handler.counters().flushes()).get() - before;
    }

    @Test
    void aReadItsTasksAndAnotherThreadShareOneRecord() throws Exception {
        app.onData = (ctx, bytes) -> {
            flush("read ");
            ctx.executor().execute(() -> {
                flush("task ");
                ctx.executor().execute(() -> flush("next"));
            });
            CompletableFuture.runAsync(() -> flush("thread ")).join();
        };
        assertThat(flushesFor(
                        "read task thread next", () -> peerChannel.writeAndFlush(Unpooled.wrappedBuffer(new byte[1]))))
                .isOne();
        assertThat(records).hasSize(1);
    }

    @Test
    void aLoneReplyHasLeftBeforeItsReadIsComplete() throws Exception {
        CompletableFuture<Boolean> written = new CompletableFuture<>();
        AtomicReference<ChannelFuture> reply = new AtomicReference<>();
        app.onData = (ctx, bytes) -> reply.set(flush("lone"));
        channel.eventLoop()
                .submit(() -> channel.pipeline().addLast(new ChannelInboundHandlerAdapter() {
                    @Override
                    public void channelReadComplete(ChannelHandlerContext ctx) {
                        written.complete(reply.get().isSuccess());
                    }
                }))
                .sync();
        peerChannel.writeAndFlush(Unpooled.wrappedBuffer(new byte[1]));
        assertThat(written.get()).isTrue();
    }

    @Test
    void tasksThatNeverStopFlushingCannotHoldTheBatch() throws Exception {
        long flushes = flushesFor(
                "x".repeat(1000),
                () -> channel.eventLoop().execute(new Runnable() {
                    private int left = 1000;

                    @Override
                    public void run() {
                        if (--left > 0) {
                            channel.eventLoop().execute(this);
                        }
                        flush("x");
                    }
                }));
        assertThat(flushes).isBetween(4L, 5L);
        assertThat(records).allMatch(length -> length <= 257);
    }

    @Test
    void anAbortDoesNotCostWhatWasFlushedBeforeIt() throws Exception {
        flushesFor(
                "last words",
                () -> channel.eventLoop().execute(() -> {
                    flush("last words");
                    handler.abort();
                }));
        Await.until("the peer has closed", () -> peer.events.contains(Recorder.INACTIVE));
        assertThat(peer.events(SslCloseCompletionEvent.class)).noneMatch(SslCloseCompletionEvent::isSuccess);
    }
}
