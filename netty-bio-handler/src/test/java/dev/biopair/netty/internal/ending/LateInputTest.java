package dev.biopair.netty.internal.ending;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.Face;
import dev.biopair.netty.HandlerTestBase;
import dev.biopair.netty.Sockets;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.DefaultEventLoopGroup;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.local.LocalAddress;
import io.netty.channel.local.LocalChannel;
import io.netty.channel.local.LocalServerChannel;
import io.netty.handler.codec.FixedLengthFrameDecoder;
import io.netty.handler.flow.FlowControlHandler;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import java.nio.channels.ClosedChannelException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Input that has arrived reaches the application, whatever ends the connection behind it. */
class LateInputTest extends HandlerTestBase {
    @RegisterExtension
    final Sockets sockets = new Sockets();

    @EveryTls
    void theAdapterReadsNoFinAheadOfAFlowControlHandler(Tls tls) throws Exception {
        for (Face face : List.of(Face.SSL_HANDLER, Face.ADAPTER)) {
            Recorder app = new Recorder();
            app.onData = (ctx, bytes) -> ctx.executor().schedule(ctx::read, 1, TimeUnit.MILLISECONDS);
            app.onEvent = (ctx, event) -> {
                if (event == SslHandshakeCompletionEvent.SUCCESS) {
                    ctx.writeAndFlush(Unpooled.wrappedBuffer(new byte[1]));
                }
            };
            Recorder peer = new Recorder();
            peer.onData = (ctx, bytes) -> {
                ctx.writeAndFlush(Unpooled.wrappedBuffer(new byte[200]));
                ctx.close();
            };
            sockets.connect(
                    sockets.listen(accepted -> {
                        accepted.config().setAutoRead(false);
                        accepted.pipeline()
                                .addLast(
                                        face.server(serverContext(tls)),
                                        new FixedLengthFrameDecoder(10),
                                        new FlowControlHandler(),
                                        app);
                        accepted.eventLoop()
                                .execute(() -> accepted.pipeline()
                                        .context(SslHandler.class)
                                        .read());
                        // Nothing is asked for until the handshake is over, as a FlowControlHandler forgets a read that
                        // gave nothing.
                        accepted.pipeline()
                                .get(SslHandler.class)
                                .handshakeFuture()
                                .addListener(done -> accepted.eventLoop().execute(accepted::read));
                    }),
                    dialled -> dialled.pipeline()
                            .addLast(
                                    clientContext(new Tls(Engine.JDK, tls.protocol()))
                                            .newHandler(dialled.alloc(), "localhost", newPort()),
                                    peer));

            Await.until("the input has ended", () -> app.size() == 200 || app.events.contains(Recorder.INACTIVE));
            assertThat(app.size()).as("%s", face).isEqualTo(200);
        }
    }

    @ParameterizedTest
    @EnumSource
    @SuppressWarnings("deprecation") // The replacement for DefaultEventLoopGroup is missing from Netty 4.1.
    void aFailedWriteOnALocalChannelLeavesTheAnswerThatHasArrived(Face face) throws Exception {
        EventLoopGroup ours = new DefaultEventLoopGroup(1);
        EventLoopGroup theirs = new DefaultEventLoopGroup(1);
        try {
            Recorder app = new Recorder().echo();
            Recorder peerApp = new Recorder();
            CompletableFuture<Channel> accepted = new CompletableFuture<>();
            Channel listener = new ServerBootstrap()
                    .group(ours)
                    .channel(LocalServerChannel.class)
                    .childHandler(new ChannelInitializer<>() {
                        @Override
                        protected void initChannel(Channel channel) {
                            channel.pipeline().addLast(face.server(serverContext(Tls.JDK13)), app);
                            accepted.complete(channel);
                        }
                    })
                    .bind(LocalAddress.ANY)
                    .sync()
                    .channel();
            Channel peer = new Bootstrap()
                    .group(theirs)
                    .channel(LocalChannel.class)
                    .handler(peerApp)
                    .connect(listener.localAddress())
                    .sync()
                    .channel();
            peer.pipeline().addFirst(clientContext(Tls.JDK13).newHandler(peer.alloc(), "localhost", newPort()));
            peer.writeAndFlush(Unpooled.copiedBuffer("ping ", US_ASCII));
            Await.until("the echo", () -> peerApp.size() > 0);
            app.onData = (ctx, bytes) -> {};

            // The answer and the close both happen while our event loop is busy, so the write comes before either is
            // seen.
            ChannelFuture write = ours.submit(() -> {
                        peer.writeAndFlush(Unpooled.copiedBuffer("answer", US_ASCII));
                        CountDownLatch closed = new CountDownLatch(1);
                        peer.close().addListener(done -> closed.countDown());
                        assertThat(closed.await(30, TimeUnit.SECONDS)).isTrue();
                        return accepted.get().writeAndFlush(Unpooled.copiedBuffer("more", US_ASCII));
                    })
                    .get();
            Await.until("the channel has closed", () -> app.events.contains(Recorder.INACTIVE));

            assertThat(write.await().cause()).isInstanceOf(ClosedChannelException.class);
            assertThat(app.text()).isEqualTo("ping answer");
        } finally {
            Stream.of(ours, theirs)
                    .forEach(group ->
                            group.shutdownGracefully(0, 5, TimeUnit.SECONDS).syncUninterruptibly());
        }
    }
}
