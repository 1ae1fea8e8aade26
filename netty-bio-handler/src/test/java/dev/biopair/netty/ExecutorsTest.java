package dev.biopair.netty;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.CountingTrustManager;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.codec.string.StringEncoder;
import io.netty.handler.flush.FlushConsolidationHandler;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslContext;
import io.netty.util.concurrent.DefaultEventExecutorGroup;
import io.netty.util.concurrent.EventExecutorGroup;
import java.net.InetSocketAddress;
import java.security.cert.X509Certificate;
import java.util.Arrays;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Tasks and handlers on other threads than the socket's. */
class ExecutorsTest {
    @RegisterExtension
    final Sockets sockets = new Sockets();

    private final CompletableFuture<Void> peerHasLeft = new CompletableFuture<>();
    private final Recorder serverApp = new Recorder();
    private final EventExecutorGroup other = new DefaultEventExecutorGroup(1);

    @AfterEach
    void shutDown() {
        sockets.shutDown();
        other.shutdownGracefully(0, 5, TimeUnit.SECONDS).syncUninterruptibly();
    }

    /** A TLS 1.3 client has finished its handshake while the server is still checking its certificate. */
    @ParameterizedTest
    @CsvSource({"JDK, true", "JDK, false", "TCNATIVE, true", "TCNATIVE, false"})
    void dataFromAPeerThatLeavesDuringATaskIsDelivered(Engine engine, boolean closeNotify) throws Exception {
        Tls tls = new Tls(engine, Tls.V13);
        SslContext strict = Tls.build(tls.serverBuilder(Identity.SERVER)
                .clientAuth(ClientAuth.REQUIRE)
                .trustManager(new CountingTrustManager() {
                    @Override
                    public void checkClientTrusted(X509Certificate[] chain, String authType) {
                        peerHasLeft.join();
                    }
                }));
        InetSocketAddress address = sockets.listen(channel -> {
            channel.pipeline().addLast(new ChannelInboundHandlerAdapter() {
                @Override
                public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
                    ctx.fireUserEventTriggered(event);
                    peerHasLeft.complete(null);
                }
            });
            channel.closeFuture().addListener(closed -> peerHasLeft.complete(null));
            channel.pipeline()
                    .addLast(
                            BioPairHandler.tlsServer(strict).taskExecutor(other).build(), serverApp);
        });
        BioPairHandler clientTls = HandlerTestBase.client(Tls.build(tls.clientBuilder(Identity.CLIENT)))
                .build();
        Channel client = sockets.connect(address, channel -> channel.pipeline().addLast(clientTls, new Recorder()));
        client.writeAndFlush(Unpooled.copiedBuffer("report", US_ASCII)).sync();
        if (closeNotify) {
            client.close();
        } else {
            ((DuplexChannel) client).shutdownOutput();
        }

        Await.until("the server has closed", () -> serverApp.events.contains(Recorder.INACTIVE));
        assertThat(serverApp.text()).isEqualTo("report");
        assertThat(serverApp.events.contains(SslCloseCompletionEvent.SUCCESS)).isEqualTo(closeNotify);
        assertThat(serverApp.events(ChannelInputShutdownEvent.class)).isEmpty();
    }

    @Test
    void detachDoesNotOvertakeAWriteOnAnotherExecutor() throws Exception {
        InetSocketAddress address = sockets.listen(channel ->
                channel.pipeline().addLast(HandlerTestBase.server(Tls.JDK12).build(), serverApp));
        BioPairHandler tls = HandlerTestBase.client(Tls.JDK12).build();
        Channel client = sockets.connect(
                address, channel -> channel.pipeline().addLast(tls).addLast(other, new StringEncoder()));
        tls.handshakeFuture().sync();
        client.eventLoop()
                .submit(() -> {
                    client.writeAndFlush("password");
                    return tls.detach();
                })
                .get()
                .sync();

        Await.until("the server has read", () -> serverApp.size() > 0 || !serverApp.errors.isEmpty());
        assertThat(serverApp.text()).as("decrypted by the server").isEqualTo("password");
    }

    @Test
    void unreadInputKeepsItsOrderWhenAHandlerOnItsOwnExecutorDetaches() throws Exception {
        BioPairHandler serverTls = HandlerTestBase.server(Tls.JDK12).build();
        CompletableFuture<Void> allQueued = new CompletableFuture<>();
        byte[] cleartext = Payloads.random(50_000, 1);
        serverApp.onData = (ctx, bytes) -> {
            serverApp.onData = (later, clear) -> {};
            allQueued.join();
            serverTls.detach();
        };
        AtomicLong arrived = new AtomicLong();
        InetSocketAddress address = sockets.listen(channel -> channel.pipeline()
                .addLast(new ChannelInboundHandlerAdapter() {
                    @Override
                    public void channelRead(ChannelHandlerContext ctx, Object message) {
                        int length = ((ByteBuf) message).readableBytes();
                        ctx.fireChannelRead(message);
                        if (arrived.addAndGet(length) > cleartext.length) {
                            allQueued.complete(null);
                        }
                    }
                })
                .addLast(other, serverTls, serverApp));
        BioPairHandler clientTls = HandlerTestBase.client(Tls.JDK12).build();
        // With the flushes consolidated, the record and the first cleartext arrive in one read.
        Channel client = sockets.connect(
                address, channel -> channel.pipeline().addLast(new FlushConsolidationHandler(256, true), clientTls));
        clientTls.handshakeFuture().sync();
        client.eventLoop().execute(() -> {
            client.writeAndFlush(Unpooled.wrappedBuffer(new byte[1]));
            clientTls.detach();
            client.writeAndFlush(Unpooled.wrappedBuffer(cleartext));
        });
        Await.until("all has arrived", () -> serverApp.size() == 1 + cleartext.length);
        assertThat(Arrays.copyOfRange(serverApp.bytes(), 1, serverApp.size())).isEqualTo(cleartext);
    }

    @Test
    void theHandlerMayHaveAnExecutorOfItsOwn() throws Exception {
        InetSocketAddress address = sockets.listen(channel -> channel.pipeline()
                .addLast(other, HandlerTestBase.server(Tls.JDK13).build(), serverApp.echo()));
        Recorder clientApp = new Recorder();
        Channel client = sockets.connect(
                address,
                channel -> channel.pipeline()
                        .addLast(HandlerTestBase.client(Tls.JDK13).build(), clientApp));
        byte[] bytes = Payloads.random(500_000, 1);
        client.writeAndFlush(Unpooled.wrappedBuffer(bytes));
        Await.until("all is echoed", () -> clientApp.size() == bytes.length);
        client.close().sync();
        Await.until("the server has closed", () -> serverApp.events.contains(Recorder.INACTIVE));
        assertThat(clientApp.bytes()).isEqualTo(bytes);
        assertThat(serverApp.events).contains(SslCloseCompletionEvent.SUCCESS);
    }
}
