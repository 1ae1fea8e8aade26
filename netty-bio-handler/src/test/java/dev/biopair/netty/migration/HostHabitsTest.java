package dev.biopair.netty.migration;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairSslContext;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.pool.AbstractChannelPoolHandler;
import io.netty.channel.pool.FixedChannelPool;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.proxy.HttpProxyHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.timeout.WriteTimeoutException;
import io.netty.handler.timeout.WriteTimeoutHandler;
import java.net.InetSocketAddress;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** What hosts rely on when they close or fail. Each test passes on SslHandler and on the adapter alike. */
@ParameterizedClass(name = "ours: {0}")
@ValueSource(booleans = {false, true})
class HostHabitsTest {
    @RegisterExtension
    final Loopback loopback = new Loopback();

    private final SslContext client;
    private final SslContext server = Tls.JDK13.server();

    HostHabitsTest(boolean ours) {
        client = ours ? BioPairSslContext.wrap(Tls.JDK13.client()) : Tls.JDK13.client();
    }

    private SslHandler newClient() {
        return client.newHandler(ByteBufAllocator.DEFAULT, "localhost", 1);
    }

    @Test
    void aPoolDoesNotHandOutAChannelThatWasClosed() throws Exception {
        int port = loopback.listen(socket -> {
            // It never answers a close, so a lingering channel would stay active.
            socket.config().setAllowHalfClosure(true);
            socket.pipeline().addLast(server.newHandler(socket.alloc()), new Recorder());
        });
        Bootstrap bootstrap = new Bootstrap()
                .group(loopback.group())
                .channel(NioSocketChannel.class)
                .remoteAddress(Loopback.HOST, port);
        AbstractChannelPoolHandler addTls = new AbstractChannelPoolHandler() {
            @Override
            public void channelCreated(Channel channel) {
                channel.pipeline().addLast(newClient());
            }
        };
        try (FixedChannelPool pool = new FixedChannelPool(bootstrap, addTls, 1)) {
            Channel last = null;
            for (int i = 0; i < 10; i++) {
                Channel channel = pool.acquire().get();
                assertThat(channel).isNotSameAs(last);
                channel.writeAndFlush(WrappedContextTestBase.text("request")).sync();
                channel.close();
                pool.release(channel).sync();
                last = channel;
            }
        }
    }

    @Test
    void aWriteTimeoutDropsAReaderThatIsSlowButSteady() {
        ByteBufAllocator allocator = ByteBufAllocator.DEFAULT;
        SimChannel channel = new SimChannel(allocator, true, newClient(), new WriteTimeoutHandler(1));
        try (Link link = new Link(channel, new SimChannel(allocator, true, server.newHandler(allocator)))) {
            link.pump().assertHandshakesSucceeded();
            channel.stall();
            ChannelFuture written = channel.send(new byte[1 << 20]);

            // One second for the write, and three for the close.
            for (int second = 0; second < 4; second++) {
                assertThat(channel.isOpen()).isTrue();
                channel.allowWrite(40_000);
                channel.advance(Duration.ofSeconds(1));
            }

            assertThat(channel.isOpen()).isFalse();
            assertThat(written.cause()).isNotNull();
            assertThat(channel.app.errors).singleElement().isInstanceOf(WriteTimeoutException.class);
        }
    }

    @Test
    void aProxysRefusalReachesExceptionCaught() throws Exception {
        int port = loopback.listen(socket -> {
            Recorder proxy = new Recorder();
            proxy.onData = (ctx, bytes) -> ctx.writeAndFlush(Unpooled.copiedBuffer(
                    "HTTP/1.1 407 Proxy Authentication Required\r\nContent-Length: 0\r\n\r\n", US_ASCII));
            socket.pipeline().addLast(proxy);
        });
        Recorder app = new Recorder();
        SslHandler ssl = newClient();
        new Bootstrap()
                .group(loopback.group())
                .channel(NioSocketChannel.class)
                .handler(new ChannelInitializer<Channel>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        channel.pipeline()
                                .addLast(new HttpProxyHandler(new InetSocketAddress(Loopback.HOST, port)))
                                .addLast(ssl, app);
                    }
                })
                .connect(Loopback.HOST, port);

        Await.until("the channel closes", () -> app.events.contains(Recorder.INACTIVE));
        assertThat(app.errors).anyMatch(error -> error.getMessage().contains("407"));
        assertThat(ssl.handshakeFuture().await().isSuccess()).isFalse();
    }
}
