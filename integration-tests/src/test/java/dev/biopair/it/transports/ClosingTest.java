package dev.biopair.it.transports;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Tls;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.socket.ChannelOutputShutdownEvent;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContext;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What the peer sees of a close. */
class ClosingTest extends TransportTestBase {
    private Channel connectAndShakeHands(BioPairHandler handler, Consumer<ChannelConfig> options) throws Exception {
        Channel channel = connect(socket -> {
            options.accept(socket.config());
            socket.pipeline().addLast(handler, app);
        });
        peer.startHandshake();
        handler.handshakeFuture().sync();
        return channel;
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 32 << 20})
    void withSoLingerZeroACloseIsAResetAtOnce(int unsent) throws Exception {
        BioPairHandler handler = server(Tls.JDK13)
                .lingerTimeout(Duration.ofHours(1))
                .closeTimeout(Duration.ofHours(1))
                .build();
        Channel channel = connectAndShakeHands(handler, config -> config.setOption(ChannelOption.SO_LINGER, 0));
        channel.writeAndFlush(Unpooled.wrappedBuffer(new byte[unsent]));
        assertThat(channel.close().await(20, TimeUnit.SECONDS)).isTrue();
        assertThatThrownBy(() -> tcp.getInputStream().readAllBytes()).hasMessageContaining("reset");
    }

    @Test
    void lingeringReadsOnlySoMuch() throws Exception {
        BioPairHandler handler =
                server(Tls.JDK13).closeTimeout(Duration.ofHours(1)).build();
        connectAndShakeHands(handler, config -> {}).close();
        assertThatThrownBy(() -> {
                    for (int i = 0; i < 200; i++) {
                        peer.getOutputStream().write(new byte[1 << 20]);
                    }
                })
                .isInstanceOf(IOException.class);
        assertThat(handler.counters().ciphertextRead()).isLessThan(12 << 20);
    }

    @ParameterizedTest
    @MethodSource("tls13")
    void aRefusedClientThatIsUploadingStillSeesTheAlert(Tls tls) throws Exception {
        SslContext distrustful = Tls.build(tls.serverBuilder(Identity.SERVER)
                .clientAuth(ClientAuth.REQUIRE)
                .trustManager(tls.engine().trust(Identity.authority("another CA"))));
        connect(socket -> socket.pipeline()
                .addLast(
                        BioPairHandler.tlsServer(distrustful)
                                .lingerTimeout(Duration.ofSeconds(20))
                                .build(),
                        app));
        peer.getOutputStream().write(new byte[6 << 20]);
        assertThatThrownBy(() -> peer.getInputStream().read()).hasMessageContaining("Received fatal alert");
        tcp.close();
        awaitClosed();
        assertThat(app.errors).hasSize(1);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aReplyAfterThePeersFinArrivesWhole(boolean halfClosure) throws Exception {
        byte[] reply = new byte[12 << 20];
        app.onData = (ctx, request) -> ctx.writeAndFlush(Unpooled.wrappedBuffer(reply));
        BioPairHandler handler = server(Tls.JDK13).build();
        Channel channel = connectAndShakeHands(
                handler, config -> config.setOption(ChannelOption.ALLOW_HALF_CLOSURE, halfClosure));
        if (halfClosure) {
            app.onData = (ctx, request) -> {};
        }
        peer.getOutputStream().write('?');
        peer.shutdownOutput();
        tcp.shutdownOutput();
        Await.until("the FIN has been read", ((DuplexChannel) channel)::isInputShutdown);
        letItRun(channel);
        if (halfClosure) {
            channel.writeAndFlush(Unpooled.wrappedBuffer(reply)).addListener(ChannelFutureListener.CLOSE);
            letItRun(channel);
        }
        assertThat(peer.getInputStream().readAllBytes().length).isEqualTo(reply.length);
        awaitClosed();
    }

    @Test
    void aWriteThatMeetsAResetFailsOnAClosedChannel() throws Exception {
        Channel channel = connectAndShakeHands(server(Tls.JDK13).build(), config -> config.setAutoRead(false));
        CompletableFuture<Boolean> activeWhenFailed = new CompletableFuture<>();
        ChannelFuture written = channel.writeAndFlush(Unpooled.wrappedBuffer(new byte[32 << 20]))
                .addListener(failed -> activeWhenFailed.complete(channel.isActive()));
        letItRun(channel);
        reset();
        assertThat(activeWhenFailed.get(20, TimeUnit.SECONDS)).isFalse();
        assertThat(written.cause()).isInstanceOf(IOException.class);
        assertThat(app.events(ChannelOutputShutdownEvent.class)).isEmpty();
    }

    @Test
    void aChannelCanMoveToAnotherEventLoopWithWritesQueued() throws Exception {
        Channel channel = connectAndShakeHands(server(Tls.JDK13).build(), config -> {});
        channel.writeAndFlush(Unpooled.wrappedBuffer(new byte[1 << 20]));
        assertThat(peer.getInputStream().readNBytes(1 << 20)).hasSize(1 << 20);
        ChannelFuture queued = channel.write(Unpooled.wrappedBuffer(new byte[1 << 20]));
        EventLoop first = channel.eventLoop();
        letItRun(channel);
        channel.deregister().sync();
        EventLoop next = listener.group.next();
        (next == first ? listener.group.next() : next).register(channel).sync();
        assertThat(channel.eventLoop().submit(channel::isWritable).get()).isFalse();
        channel.writeAndFlush(Unpooled.wrappedBuffer(new byte[1 << 20])).addListener(ChannelFutureListener.CLOSE);
        assertThat(peer.getInputStream().readAllBytes()).hasSize(2 << 20);
        assertThat(queued.isSuccess()).isTrue();
        assertThat(app.errors).isEmpty();
    }
}
