package dev.biopair.examples;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.TruncationException;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.EveryHalfClosingTls;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandler;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.Socket;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLHandshakeException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

class StreamTlsTest {
    @RegisterExtension
    final Loopback loopback = new Loopback();

    private final Recorder server = new Recorder();

    private Socket connect(ChannelHandler tls) throws IOException {
        Socket socket = new Socket(
                Loopback.HOST, loopback.listen(channel -> channel.pipeline().addLast(tls, server)));
        socket.setSoTimeout(30_000);
        return socket;
    }

    private static StreamTls client(SslContext context, Socket socket) throws IOException {
        return new StreamTls(
                context.newEngine(ByteBufAllocator.DEFAULT, "localhost", socket.getPort()),
                socket.getInputStream(),
                socket.getOutputStream());
    }

    @EveryTls
    void talksToNettysSslHandler(Tls tls) throws Exception {
        byte[] payload = Payloads.random(100_000, 1);
        server.echo();
        SslHandler stock = tls.server().newHandler(ByteBufAllocator.DEFAULT);
        try (Socket socket = connect(stock);
                StreamTls client = client(tls.client(), socket)) {
            client.write(payload);
            ByteArrayOutputStream echo = new ByteArrayOutputStream();
            while (echo.size() < payload.length) {
                echo.writeBytes(assertThat(client.read()).isNotEmpty().actual());
            }
            client.shutdownOutput();

            assertThat(echo.toByteArray()).isEqualTo(payload);
            assertThat(stock.sslCloseFuture()).succeedsWithin(Duration.ofSeconds(30));
            assertThatThrownBy(() -> client.write(payload)).hasMessageContaining("output has ended");
        }
    }

    @EveryHalfClosingTls
    void neverReadsPastTheEndOfTls(Tls tls) throws Exception {
        BioPairHandler handler = BioPairHandler.tlsServer(tls.server()).build();
        CompletableFuture<Void> cleartextSent = new CompletableFuture<>();
        server.onEvent = (ctx, event) -> {
            if (event == SslCloseCompletionEvent.SUCCESS) {
                handler.stop()
                        .addListener(stopped -> ctx.writeAndFlush(Unpooled.copiedBuffer("clear", US_ASCII))
                                .addListener(sent -> cleartextSent.complete(null)));
            }
        };
        try (Socket socket = connect(handler);
                StreamTls client = client(tls.client(), socket)) {
            client.write(new byte[] {1});
            client.shutdownOutput();
            // The cleartext now lies right behind close_notify, where a greedy read would swallow it.
            cleartextSent.get(30, TimeUnit.SECONDS);

            assertThat(client.read()).isEmpty();
            assertThat(socket.getInputStream().readNBytes(5)).asString(US_ASCII).isEqualTo("clear");
        }
    }

    @Test
    void reportsACut() throws Exception {
        BioPairHandler handler = BioPairHandler.tlsServer(Tls.JDK13.server()).build();
        server.onData = (ctx, bytes) -> handler.abort();
        try (Socket socket = connect(handler);
                StreamTls client = client(Tls.JDK13.client(), socket)) {
            client.write(new byte[] {1});
            assertThatThrownBy(client::read).isInstanceOf(TruncationException.class);
        }
    }

    @Test
    void sendsTheAlertOfAFailedHandshake() throws Exception {
        SslContext distrustful = Tls.build(Tls.JDK12
                .clientBuilder()
                .trustManager(Identity.authority("another CA").certificate()));
        BioPairHandler handler = BioPairHandler.tlsServer(Tls.JDK12.server()).build();
        try (Socket socket = connect(handler);
                StreamTls client = client(distrustful, socket)) {
            assertThatThrownBy(client::read).isInstanceOf(SSLHandshakeException.class);
            assertThat(handler.handshakeFuture().await().cause()).hasMessageContaining("certificate_unknown");
        }
    }
}
