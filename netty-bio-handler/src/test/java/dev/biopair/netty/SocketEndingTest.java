package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.ssl.JdkSslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLServerSocket;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Endings that only a kernel shows, with a blocking SSLSocket as the peer. */
class SocketEndingTest {
    @RegisterExtension
    final Sockets sockets = new Sockets();

    private final Recorder app = new Recorder();
    private SSLServerSocket listener;

    @BeforeEach
    void listen() throws IOException {
        SSLContext context = ((JdkSslContext) Tls.build(Engine.JDK.select(
                        SslContextBuilder.forServer(Identity.SERVER.key(), Identity.SERVER.certificate()))))
                .context();
        listener = (SSLServerSocket) context.getServerSocketFactory().createServerSocket();
        listener.setReceiveBufferSize(16 * 1024);
        listener.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
    }

    @AfterEach
    void shutDown() throws IOException {
        listener.close();
    }

    private Channel connect(ChannelHandler handler, boolean autoRead, boolean halfClosure) {
        return sockets.connect(listener.getLocalSocketAddress(), channel -> {
            channel.config().setAutoRead(autoRead).setOption(ChannelOption.ALLOW_HALF_CLOSURE, halfClosure);
            channel.config().setOption(ChannelOption.SO_SNDBUF, 1 << 20);
            channel.pipeline().addLast(handler, app);
        });
    }

    private SSLSocket accept() throws IOException {
        SSLSocket socket = (SSLSocket) listener.accept();
        socket.setSoTimeout(30_000);
        socket.startHandshake();
        return socket;
    }

    /** Writes and closes with input that it never asked for, while most of the data is still in its kernel. */
    private int bytesThatSurviveAClose(Tls tls, Duration linger) throws Exception {
        BioPairHandler handler =
                HandlerTestBase.client(tls).lingerTimeout(linger).build();
        Channel channel = connect(handler, false, false);
        try (SSLSocket peer = accept()) {
            handler.handshakeFuture().sync();
            channel.writeAndFlush(Unpooled.wrappedBuffer(new byte[100_000])).sync();
            ChannelFuture closed = channel.close();
            Await.until("our output has ended", ((DuplexChannel) channel)::isOutputShutdown);
            // NIO closes a socket's descriptor only in the next select, and the peer must not read it all before.
            channel.eventLoop().schedule(() -> {}, 20, TimeUnit.MILLISECONDS).sync();
            int count = 0;
            try {
                peer.getOutputStream().write(1);
                for (int n = 0; n >= 0; n = peer.getInputStream().read(new byte[4096])) {
                    count += n;
                }
            } catch (IOException reset) {
                return count;
            }
            peer.close();
            closed.sync();
            return count;
        }
    }

    @EveryTls
    void writeThenCloseLosesNothingToAReset(Tls tls) throws Exception {
        assertThat(bytesThatSurviveAClose(tls, Duration.ofSeconds(30))).isEqualTo(100_000);
        assertThat(app.errors).isEmpty();
        assertThat(app.size()).as("data delivered after close()").isZero();
    }

    @Test
    void withoutLingeringTheSameCloseLosesData() throws Exception {
        assertThat(bytesThatSurviveAClose(Tls.JDK13, Duration.ZERO)).isLessThan(100_000);
    }

    @Test
    void aSilentPeerCannotHoldAClose() throws Exception {
        BioPairHandler handler = HandlerTestBase.client(Tls.JDK13)
                .lingerTimeout(Duration.ofMillis(50))
                .build();
        Channel channel = connect(handler, true, true);
        try (SSLSocket peer = accept()) {
            handler.handshakeFuture().sync();
            channel.close().sync();
            assertThat(channel.isOpen()).isFalse();
            assertThat(peer.getInputStream().read()).isEqualTo(-1);
        }
    }

    @Test
    void aPeerThatNeverStopsTalkingCannotHoldAClose() throws Exception {
        BioPairHandler handler = HandlerTestBase.client(Tls.JDK13)
                .closeTimeout(Duration.ofMillis(200))
                .build();
        Channel channel = connect(handler, true, false);
        try (SSLSocket peer = accept()) {
            handler.handshakeFuture().sync();
            ChannelFuture closed = channel.close();
            assertThatThrownBy(() -> {
                        for (int i = 0; i < 3000; i++) {
                            peer.getOutputStream().write(1);
                            Thread.sleep(10);
                        }
                    })
                    .isInstanceOf(IOException.class);
            assertThat(closed.await().isSuccess()).isTrue();
        }
    }

    @ParameterizedTest
    @EnumSource(
            mode = EnumSource.Mode.EXCLUDE,
            names = {"BOUNCY_CASTLE", "WRAPPED"})
    void theChannelsHalfClosureOptionKeepsWritingOpen(Engine engine) throws Exception {
        BioPairHandler handler =
                HandlerTestBase.client(new Tls(engine, Tls.V13)).build();
        Channel channel = connect(handler, true, true);
        try (SSLSocket peer = accept()) {
            peer.getOutputStream().write('?');
            peer.shutdownOutput();
            Await.until("the input has ended", () -> app.events.contains(ChannelInputShutdownEvent.INSTANCE));
            channel.writeAndFlush(Unpooled.wrappedBuffer(new byte[3 << 20]));
            handler.shutdownOutput();
            assertThat(peer.getInputStream().readAllBytes().length).isEqualTo(3 << 20);
            channel.closeFuture().sync();
            assertThat(app.text()).isEqualTo("?");
            assertThat(app.events(ChannelInputShutdownEvent.class)).hasSize(1);
            assertThat(handler.sslCloseFuture().isSuccess()).isTrue();
        }
    }

    /** Too slow for the kernel to call the socket writable within one timeout, yet never idle for a tenth of one. */
    @Test
    void aSteadySlowReaderGetsEveryByte() throws Exception {
        BioPairHandler handler = HandlerTestBase.client(Tls.JDK13)
                .closeTimeout(Duration.ofSeconds(1))
                .build();
        Channel channel = connect(handler, true, false);
        try (SSLSocket peer = accept()) {
            channel.writeAndFlush(Unpooled.wrappedBuffer(new byte[6 << 20]));
            channel.close();
            int count = 0;
            for (int i = 0; i < 30; i++) {
                count += peer.getInputStream().readNBytes(8192).length;
                Thread.sleep(50);
            }
            assertThat(count + peer.getInputStream().readAllBytes().length).isEqualTo(6 << 20);
        }
    }

    @Test
    void anEventLoopThatShutsDownCompletesEveryPromise() throws Exception {
        BioPairHandler handler = HandlerTestBase.client(Tls.JDK13).build();
        Channel channel = connect(handler, true, false);
        try (SSLSocket peer = accept()) {
            List<Future<?>> promises = List.of(
                    channel.writeAndFlush(Unpooled.wrappedBuffer(new byte[32 << 20])),
                    channel.close(),
                    handler.sslCloseFuture());
            assertThat(peer.getInputStream().read()).isZero();
            sockets.shutDown();
            assertThat(promises).allMatch(Future::isDone);
        }
    }
}
