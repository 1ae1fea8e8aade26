package dev.biopair.it.transports;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.handler.codec.FixedLengthFrameDecoder;
import io.netty.handler.flow.FlowControlHandler;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Input that has arrived is delivered, however reading is paced and however the peer leaves. */
class ReadingTest extends TransportTestBase {
    @EveryTls
    void messagesBeforeTheCloseAreReadOneAtATime(Tls tls) throws Exception {
        Channel channel = connect(socket -> {
            socket.config().setAutoRead(false);
            socket.pipeline()
                    .addLast(server(tls).build(), new FixedLengthFrameDecoder(3), new FlowControlHandler(), app);
        });
        peer.getOutputStream().write("abc".repeat(20).getBytes(US_ASCII));
        peer.shutdownOutput();
        tcp.shutdownOutput();
        for (int i = 1; i <= 20; i++) {
            int expected = 3 * i;
            if (i == 2) {
                letItRun(channel);
            }
            channel.read();
            Await.until("message " + i + " arrives", () -> app.size() == expected || !channel.isOpen());
        }
        assertThat(app.size()).isEqualTo(60);
        channel.read();
        awaitClosed();
        assertThat(app.events).contains(SslCloseCompletionEvent.SUCCESS);
    }

    @ParameterizedTest
    @MethodSource("tls13")
    void dataSurvivesAResetThatComesBeforeABusyServerReads(Tls tls) throws Exception {
        CompletableFuture<Void> peerHasLeft = new CompletableFuture<>();
        app.onEvent = (ctx, event) -> ctx.writeAndFlush(Unpooled.wrappedBuffer(new byte[1]));
        connect(socket -> socket.pipeline()
                .addLast(busyAfterFirstFlight(peerHasLeft), server(tls).build(), app));
        sendAndReset();
        peerHasLeft.complete(null);
        assertAllArrivesAndEndsCleanly();
    }

    @ParameterizedTest
    @MethodSource("tls13WithTasks")
    void dataSurvivesAResetDuringATask(Tls tls) throws Exception {
        CompletableFuture<Void> gate = new CompletableFuture<>();
        Channel channel = connect(socket -> socket.pipeline()
                .addLast(gatedServer(tls, gate).taskExecutor(other).build(), app));
        sendAndReset();
        letItRun(channel);
        gate.complete(null);
        assertAllArrivesAndEndsCleanly();
    }

    /** More than one read takes, and little enough for the kernel to hold. */
    private void sendAndReset() throws IOException {
        peer.getOutputStream().write(new byte[30_000]);
        peer.shutdownOutput();
        reset();
    }

    private void assertAllArrivesAndEndsCleanly() throws InterruptedException {
        awaitClosed();
        assertThat(app.size()).isEqualTo(30_000);
        assertThat(app.events)
                .containsExactly(
                        SslHandshakeCompletionEvent.SUCCESS,
                        Recorder.DATA,
                        SslCloseCompletionEvent.SUCCESS,
                        Recorder.INACTIVE);
        assertThat(app.errors).isEmpty();
    }

    private static ChannelHandler busyAfterFirstFlight(CompletableFuture<?> until) {
        return new ChannelOutboundHandlerAdapter() {
            @Override
            public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
                ctx.write(
                        message,
                        promise.addListener(
                                written -> until.orTimeout(30, TimeUnit.SECONDS).join()));
            }
        };
    }

    @Test
    void theHandshakeGoesOnWhenAutoReadIsTurnedOff() throws Exception {
        BioPairHandler handler = server(Tls.JDK13).build();
        Channel channel = connect(socket -> socket.pipeline().addLast(handler, app));
        letItRun(channel);
        channel.eventLoop().submit(() -> channel.config().setAutoRead(false)).sync();
        peer.startHandshake();
        handler.handshakeFuture().sync();
        assertThat(channel.config().isAutoRead()).isFalse();
    }

    enum Upload {
        LARGE_READS,
        OWN_EXECUTOR,
        THEN_FIN,
        TURNS_AUTO_READ_OFF
    }

    @ParameterizedTest
    @EnumSource
    void anUploadDuringATaskIsPausedAndArrivesWhole(Upload upload) throws Exception {
        CompletableFuture<Void> gate = new CompletableFuture<>();
        BioPairHandler handler = gatedServer(Tls.JDK13, gate)
                .taskExecutor(task -> new Thread(task).start())
                .build();
        Channel channel = connect(socket -> {
            if (upload == Upload.LARGE_READS) {
                socket.config().setRecvByteBufAllocator(new FixedRecvByteBufAllocator(512 * 1024));
            }
            socket.config().setOption(ChannelOption.SO_RCVBUF, 1 << 20);
            socket.pipeline().addLast(upload == Upload.OWN_EXECUTOR ? other : null, handler, app);
        });
        int size = upload == Upload.THEN_FIN ? 600_000 : 24 << 20;
        CompletableFuture<Void> sent = CompletableFuture.runAsync(() -> send(size), task -> new Thread(task).start());
        Await.until("the task waits", () -> gate.getNumberOfDependents() > 0);
        letItRun(channel);
        letItRun(channel);
        if (upload != Upload.OWN_EXECUTOR) {
            assertThat(handler.counters().ciphertextRead()).isLessThan(2 << 20);
        }
        if (upload == Upload.TURNS_AUTO_READ_OFF) {
            channel.config().setAutoRead(false);
            gate.complete(null);
            handler.handshakeFuture().sync();
            letItRun(channel);
            assertThat(channel.config().isAutoRead()).isFalse();
            channel.config().setAutoRead(true);
        }
        gate.complete(null);
        sent.join();
        awaitClosed();
        assertThat(app.errors).isEmpty();
        assertThat(app.size()).isEqualTo(size);
    }

    private void send(int size) {
        try {
            peer.getOutputStream().write(new byte[size]);
            peer.shutdownOutput();
            tcp.shutdownOutput();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
