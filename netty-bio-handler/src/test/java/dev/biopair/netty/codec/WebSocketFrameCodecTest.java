package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.TruncationException;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.handler.codec.http.HttpObjectAggregator;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.websocketx.CorruptedWebSocketFrameException;
import io.netty.handler.codec.http.websocketx.WebSocketHandshakeException;
import io.netty.handler.codec.http.websocketx.WebSocketServerProtocolHandler;
import io.netty.handler.ssl.SslHandshakeTimeoutException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class WebSocketFrameCodecTest extends StreamCodecContract {
    static final String REQUEST = "GET /tls?a=b HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\n"
            + "Connection: Upgrade\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n";

    @Override
    ChannelHandler clientCodec() {
        return WebSocketFrameCodec.client(URI.create("ws://localhost/tls"), 1000);
    }

    @Override
    ChannelHandler serverCodec() {
        return WebSocketFrameCodec.server("/tls", 1000);
    }

    private void upgradeServer() {
        join(client(Tls.JDK13), server(Tls.JDK13));
        server.receive(server.buffer(REQUEST));
        assertThat(new String(server.takeSent(), US_ASCII)).startsWith("HTTP/1.1 101 ");
    }

    @Test
    void followsNettysOwnUpgrade() {
        join(
                channel(clientCodec(), client(Tls.JDK13).build()),
                channel(
                        new HttpServerCodec(),
                        new HttpObjectAggregator(0),
                        new WebSocketServerProtocolHandler("/tls")));
        server.app.onEvent = (ctx, event) -> {
            if (event instanceof WebSocketServerProtocolHandler.HandshakeComplete) {
                ctx.pipeline().addBefore("app", null, new WebSocketFrameCodec(1000));
                ctx.pipeline().addBefore("app", null, server(Tls.JDK13).build());
            }
        };
        link.pump();
        link.assertHandshakesSucceeded();
        link.assertDataFlows();
        server.closeGracefully();
        link.pump();
        assertThat(clientTls.sslCloseFuture().isSuccess()).isTrue();
    }

    @Test
    void runsInsideAnOuterTls() {
        BioPairHandler inner = server(Tls.JDK13).build();
        join(
                channel(
                        client(Tls.JDK12).build(),
                        clientCodec(),
                        client(Tls.JDK13).build()),
                channel(server(Tls.JDK12).build(), serverCodec(), inner));
        link.pump();
        link.assertDataFlows();
        client.closeGracefully();
        link.pump();
        assertThat(inner.sslCloseFuture().isSuccess()).isTrue();
    }

    @Test
    void joinsFragmentsAroundAPingInTheSameReadAsTheRequest() {
        SimChannel channel = channel(serverCodec());
        channel.receive(
                concat(REQUEST.getBytes(US_ASCII), hex("0281 00000000 61  8981 00000000 07  8081 00000000 62")));
        assertThat(channel.app.text()).isEqualTo("ab");
        assertThat(channel.takeSent()).endsWith(hex("0d0a0d0a 8a0107"));
    }

    @Test
    void owesAPeerThatDoesNotReadAtMostTwoPongs() {
        upgradeServer();
        server.stall();
        for (int i = 1; i <= 100; i++) {
            server.receive(concat(hex("8981 00000000"), new byte[] {(byte) i}));
        }
        server.unstall();
        assertThat(server.takeSent()).isEqualTo(hex("8a0101 8a0164"));
    }

    @ParameterizedTest
    @CsvSource({
        "8181 00000000 61, text message, 1003",
        "82fe 03e9, length of 1000, 1009",
        "8201 61, not masked, 1002",
        "8381 00000000 61, reserved opcode, 1002"
    })
    void refusesABadFrameWithItsStatus(String frame, String words, int status) {
        upgradeServer();
        server.receive(hex(frame));
        assertRefused(server, serverTls, CorruptedWebSocketFrameException.class, words);
        ByteBuffer close = ByteBuffer.wrap(server.takeSent());
        assertThat(close.get(0)).isEqualTo((byte) 0x88);
        assertThat(close.getShort(2)).isEqualTo((short) status);
    }

    @ParameterizedTest
    @CsvSource({
        "/tls, /other, 404, WebSocket path",
        "Version: 13, Version: 8, 426, version 13",
        "Upgrade: websocket, A: b, 400, not a WebSocket request",
        "HTTP/1.1, nonsense, 400, malformed"
    })
    void refusesABadRequest(String from, String to, int status, String words) {
        join(client(Tls.JDK13), server(Tls.JDK13));
        server.receive(server.buffer(REQUEST.replace(from, to)));
        assertRefused(server, serverTls, WebSocketHandshakeException.class, words);
        assertThat(new String(server.takeSent(), US_ASCII)).startsWith("HTTP/1.1 " + status);
    }

    @ParameterizedTest
    @CsvSource({"403 Forbidden, status 403", "101 Switching, Sec-WebSocket-Accept"})
    void sendsNoTlsToAServerThatDoesNotAgree(String status, String words) {
        join(client(Tls.JDK13), server(Tls.JDK13));
        client.receive(client.buffer("HTTP/1.1 " + status + "\r\nContent-Length: 0\r\n\r\n"));
        assertRefused(client, clientTls, WebSocketHandshakeException.class, words);
        assertThat(client.takeSent()).endsWith(hex("0d0a0d0a"));
    }

    @Test
    void theHandshakeTimeoutCoversTheUpgrade() {
        join(client(Tls.JDK13), server(Tls.JDK13));
        client.advance(Duration.ofSeconds(11));
        assertThat(clientTls.handshakeFuture().cause()).isInstanceOf(SslHandshakeTimeoutException.class);
    }

    @Test
    void aCloseFrameAloneIsATruncationAndIsAnswered() {
        connect(Tls.JDK13);
        server.receive(hex("8882 00000000 03e8"));
        assertThat(serverTls.sslCloseFuture().cause()).isInstanceOf(TruncationException.class);
        assertThat(server.takeSent()).startsWith(hex("88"));
        assertThat(server.isOpen()).isFalse();
    }

    @Test
    void flushedDataStillLeavesAfterCloseNotifyAndACloseFrame() {
        connect(Tls.JDK13);
        server.stall();
        ChannelFuture sent = server.send(new byte[300_000]);
        clientTls.shutdownOutput();
        server.receive(concat(client.takeSent(), hex("8882 00000000 03e8")));
        server.unstall();
        link.pump();
        assertThat(sent.isSuccess()).isTrue();
        assertThat(client.app.size()).isEqualTo(300_000);
        assertThat(clientTls.sslCloseFuture().isSuccess()).isTrue();
    }
}
