package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.handler.codec.http.websocketx.CorruptedWebSocketFrameException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What RFC 6455 requires. Each test is named by its section. */
class WebSocketSpecificationTest extends CodecTestBase {
    private static final String REQUEST = WebSocketFrameCodecTest.REQUEST;
    private static final URI ADDRESS = URI.create("ws://localhost/tls");
    private static final byte[] GOING_AWAY = hex("8885 00000000 03e9 627965");

    /** The request with one change, in which "|" is a line break. */
    private static String request(String from, String to) {
        assertThat(REQUEST).contains(from);
        return REQUEST.replace(from, to.replace("|", "\r\n"));
    }

    private static String sentText(SimChannel side) {
        return new String(side.takeSent(), ISO_8859_1);
    }

    private SimChannel upgradedServer() {
        SimChannel channel = channel(WebSocketFrameCodec.server("/tls"));
        channel.receive(channel.buffer(REQUEST));
        assertThat(sentText(channel)).startsWith("HTTP/1.1 101 ");
        return channel;
    }

    /** A client that has read our server's acceptance, after one change to it. */
    private SimChannel answeredClient(WebSocketFrameCodec codec, String from, String to) {
        join(channel(codec), channel(WebSocketFrameCodec.server("/tls")));
        server.receive(client.takeSent());
        String response = sentText(server);
        assertThat(response).contains(from);
        client.receive(client.buffer(response.replace(from, to.replace("|", "\r\n"))));
        return client;
    }

    private void connect(BioPairHandler.Builder clientBuilder, ChannelHandler serverHandler) {
        join(
                channel(WebSocketFrameCodec.client(ADDRESS), clientBuilder.build()),
                channel(WebSocketFrameCodec.server("/tls"), serverHandler));
        link.pump();
        link.assertHandshakesSucceeded();
    }

    /** The opcodes of a server's frames. */
    private static List<Integer> opcodes(byte[] frames) {
        List<Integer> opcodes = new ArrayList<>();
        for (ByteBuffer in = ByteBuffer.wrap(frames); in.hasRemaining(); ) {
            opcodes.add(in.get() & 0x0f);
            int size = in.get();
            int length = size < 126 ? size : size == 126 ? in.getChar() : (int) in.getLong();
            in.position(in.position() + length);
        }
        return opcodes;
    }

    @Test
    void section4Dot1SendsAValidRequestWithHeadersAndSubprotocols() {
        WebSocketFrameCodec.Builder options = WebSocketFrameCodec.clientBuilder(URI.create("ws://host:81/é?a=b#c"))
                .header("Authorization", "Bearer t")
                .subprotocols("tls", "other");
        List<String> first = sentText(channel(options.build())).lines().toList();
        assertThat(first)
                .startsWith("GET /%C3%A9?a=b HTTP/1.1")
                .contains("host: host:81", "Authorization: Bearer t", "sec-websocket-protocol: tls, other")
                .contains("upgrade: websocket", "connection: upgrade", "sec-websocket-version: 13");
        assertThat(sentText(channel(options.build())).lines().filter(line -> !first.contains(line)))
                .singleElement()
                .asString()
                .matches("sec-websocket-key: \\S{22}==");
    }

    @Test
    void section4Dot1RefusesOptionsThatWouldSpoilTheRequest() {
        WebSocketFrameCodec.Builder options = WebSocketFrameCodec.clientBuilder(ADDRESS);
        for (Runnable option : List.<Runnable>of(
                () -> options.subprotocols("a", "a"),
                () -> options.subprotocols("a,b"),
                () -> options.subprotocols(""),
                () -> options.header("sec-websocket-extensions", "permessage-deflate"),
                () -> options.header("A b", "c"),
                () -> options.header("A", "secret\r\nB: c"))) {
            assertThatThrownBy(option::run)
                    .isInstanceOf(IllegalArgumentException.class)
                    .hasMessageNotContaining("secret");
        }
    }

    @ParameterizedTest
    @CsvSource({
        "101 Switching Protocols, 200 OK, status 200",
        "upgrade: websocket, upgrade: h2c, missing or wrong",
        "connection: upgrade, connection: close, missing or wrong",
        "accept: , accept: x, missing or wrong",
        "connection: upgrade, connection: upgrade|sec-websocket-accept: x, missing or wrong",
        "connection: upgrade, connection: upgrade|sec-websocket-extensions: x, not offered",
        "connection: upgrade, connection: upgrade|sec-websocket-protocol: c, not offered",
        "connection: upgrade, 'connection: upgrade|sec-websocket-protocol: a, b', not offered",
        "connection: upgrade, connection: upgrade|sec-websocket-protocol: a|sec-websocket-protocol: b, not offered"
    })
    void section4Dot1FailsOnAWrongResponse(String from, String to, String words) {
        answeredClient(
                WebSocketFrameCodec.clientBuilder(ADDRESS)
                        .subprotocols("a", "b")
                        .build(),
                from,
                to);
        assertThat(client.app.errors).singleElement().asString().contains("WebSocketHandshakeException", words);
        assertThat(client.isOpen()).isFalse();
        assertThat(client.takeSent()).isEmpty();
    }

    @Test
    void section4Dot1WaitsOutAnInterimResponse() {
        answeredClient(WebSocketFrameCodec.client(ADDRESS), "HTTP/1.1 101", "HTTP/1.1 100 Continue||HTTP/1.1 101");
        link.assertDataFlows();
    }

    @ParameterizedTest
    @CsvSource({
        "GET, POST, 400, GET",
        "HTTP/1.1, HTTP/1.0, 400, HTTP/1.1",
        "Host:, Guest:, 400, Host",
        "Host: localhost, Host:, 400, Host",
        "Host: localhost, Host: a/b, 400, Host",
        "Host: localhost, Host: a|Host: b, 400, ''",
        "/tls?a=b, /tls#a, 400, URI",
        "/tls?a=b, ftp://localhost/tls, 400, URI",
        "/tls?a=b, http://localhost/other, 404, path",
        "/tls?a=b, http://localhost?/tls, 404, path",
        "Connection: Upgrade, Connection: close, 400, Connection",
        "Key: AAAA, Key: , 400, Key",
        "Key: AAAA, Key: !!!!, 400, Key",
        "Key:, Lock:, 400, Key",
        "Version: 13, Version: 13|Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==, 400, Key",
        "Version: 13, Version: 13|Sec-WebSocket-Protocol: a b, 400, Protocol",
        "Version: 13, Version: 13|Content-Length: 1||a, 400, body"
    })
    void section4Dot2Dot1RefusesAMalformedRequest(String from, String to, int status, String words) {
        SimChannel channel = channel(WebSocketFrameCodec.server("/tls"));
        channel.receive(channel.buffer(request(from, to)));
        assertThat(sentText(channel)).startsWith("HTTP/1.1 " + status);
        assertThat(channel.app.errors).singleElement().asString().contains("WebSocketHandshakeException", words);
        assertThat(channel.isOpen()).isFalse();
    }

    @ParameterizedTest
    @CsvSource({
        "/tls?a=b, http://localhost/tls",
        "/tls?a=b, HTTPS://localhost:443/tls?a=b",
        "Host: localhost, 'host: [::1]:80'",
        "Upgrade: websocket, 'Upgrade: h2c, WebSocket'",
        "Connection: Upgrade, 'Connection: keep-alive, upgrade'",
        "Version: 13, 'Version: 13|Sec-WebSocket-Protocol: unknown|Sec-WebSocket-Extensions: a; b=\"1\"; c, d'"
    })
    void section4Dot2Dot1AcceptsEveryFormOfARequest(String from, String to) {
        SimChannel channel = channel(WebSocketFrameCodec.server("/tls"));
        channel.receive(channel.buffer(request(from, to)));
        assertThat(sentText(channel)).startsWith("HTTP/1.1 101 ").doesNotContain("-protocol", "-extensions");
    }

    @Test
    void section4Dot2Dot2AnswersTheKeyAndChoosesAnOfferedSubprotocol() {
        WebSocketFrameCodec codec = WebSocketFrameCodec.serverBuilder("/tls")
                .subprotocols("c", "b")
                .header("Server", "s")
                .build();
        SimChannel channel = channel(codec);
        channel.receive(channel.buffer(request(
                "AAAAAAAAAAAAAAAAAAAAAA==",
                "dGhlIHNhbXBsZSBub25jZQ==|Sec-WebSocket-Protocol: a|Sec-WebSocket-Protocol: b, c")));
        assertThat(sentText(channel).lines())
                .contains(
                        "sec-websocket-accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=", "sec-websocket-protocol: b", "Server: s");
        assertThat(codec.subprotocol()).isEqualTo("b");
    }

    @Test
    void section4Dot4NamesTheVersionThatItSpeaks() {
        SimChannel channel = channel(WebSocketFrameCodec.server("/tls"));
        channel.receive(channel.buffer(request("Version: 13", "Version: 25")));
        assertThat(sentText(channel)).startsWith("HTTP/1.1 426").contains("sec-websocket-version: 13");
    }

    @Test
    void section5Dot1AClientRefusesAMaskedFrame() {
        answeredClient(WebSocketFrameCodec.client(ADDRESS), "101", "101").receive(hex("8281 00000000 61"));
        assertThat(client.app.errors).singleElement().isInstanceOf(CorruptedWebSocketFrameException.class);
        assertThat(client.isOpen()).isFalse();
    }

    @Test
    void section5Dot3MasksEachFrameWithAFreshKeyOf32Bits() {
        answeredClient(WebSocketFrameCodec.client(ADDRESS), "101", "101");
        List<Integer> keys = new ArrayList<>();
        for (int length = 1; length <= 64; length++) {
            byte[] data = Payloads.random(length, length);
            client.send(data);
            byte[] frame = client.takeSent();
            keys.add(ByteBuffer.wrap(frame).getInt(2));
            server.receive(frame);
            assertThat(server.app.bytes()).endsWith(data);
        }
        assertThat(Set.copyOf(keys)).hasSizeGreaterThan(60).anyMatch(key -> key < 0);
    }

    @ParameterizedTest
    @CsvSource({
        "5.1 no mask, 8201 61, 1002",
        "5.2 reserved bit, c281 00000000 61, 1002",
        "5.2 unknown opcode, 8b80 00000000, 1002",
        "5.2 length not minimal, 82fe 0001 00000000 61, 1002",
        "5.2 negative length, 82ff 8000000000000000, 1002",
        "5.4 stray continuation, 8081 00000000 61, 1002",
        "5.4 interleaved messages, 0280 00000000 8281 00000000 61, 1002",
        "5.5 fragmented control frame, 0980 00000000, 1002",
        "5.5 long control frame, 89fe 007e, 1002",
        "5.5.1 half a status, 8881 00000000 03, 1002",
        "7.4.1 reserved status 1005, 8882 00000000 03ed, 1002",
        "7.4.1 reserved status 1006, 8882 00000000 03ee, 1002",
        "7.4.2 status 999, 8882 00000000 03e7, 1002",
        "7.4.2 status 5000, 8882 00000000 1388, 1002",
        "7.4.2 status 65535, 8882 00000000 ffff, 1002",
        "8.1 reason not UTF-8, 8883 00000000 03e8 ff, 1007",
        "8.1 reason cut inside a character, 8883 00000000 03e8 c3, 1007",
        "10.4 too big, 82ff 0000000000100001, 1009"
    })
    void section7Dot1Dot7FailsOnABadFrameAndReadsNoFurther(String section, String frame, int status) {
        SimChannel channel = upgradedServer();
        channel.receive(concat(hex(frame), hex("8281 00000000 62")));
        byte[] sent = channel.takeSent();
        assertThat(opcodes(sent)).as(section).containsExactly(8);
        assertThat(ByteBuffer.wrap(sent).getShort(2)).isEqualTo((short) status);
        assertThat(channel.app.errors).singleElement().isInstanceOf(CorruptedWebSocketFrameException.class);
        assertThat(channel.app.size()).isZero();
        assertThat(channel.isOpen()).isFalse();
    }

    @ParameterizedTest
    @CsvSource({"true, false", "false, false", "true, true", "false, true"})
    void section5Dot5Dot1AnswersACloseAndSendsNoDataAfterIt(boolean halfClosure, boolean adapter) {
        BioPairHandler tls = server(Tls.JDK13).build();
        connect(client(Tls.JDK13), adapter ? tls.asSslHandler() : tls);
        server.config().setAllowHalfClosure(halfClosure);
        server.stall();
        ChannelFuture before = server.send(new byte[300_000]);
        clientTls.shutdownOutput();
        server.receive(concat(client.takeSent(), GOING_AWAY));
        ChannelFuture after = server.send("late");
        server.unstall();

        byte[] sent = server.takeSent();
        assertThat(opcodes(sent)).endsWith(2, 8).containsOnlyOnce(8);
        assertThat(after.cause()).isNotNull();
        assertThat(before.isSuccess()).isTrue();
        assertThat(server.isOpen()).isFalse();
        client.receive(sent);
        assertThat(client.app.size()).isEqualTo(300_000);
        assertThat(client.app.events(WebSocketCloseEvent.class)).singleElement().matches(echo -> echo.status() == 1001);
    }

    @Test
    void section5Dot5Dot1AnswersWhileTheApplicationIsBehindAndLosesNothing() {
        autoRead = false;
        connect(client(Tls.JDK13), server(Tls.JDK13).allowHalfClosure(true).build());
        client.send("last words");
        clientTls.shutdownOutput();
        server.read();
        server.receive(concat(client.takeSent(), GOING_AWAY));
        assertThat(opcodes(server.takeSent())).endsWith(8);
        server.read();
        server.runPendingTasks();
        assertThat(server.app.text()).isEqualTo("last words");
        assertThat(serverTls.sslCloseFuture().isSuccess()).isTrue();
        assertThat(server.isOpen()).isFalse();
    }

    @Test
    void section5Dot5Dot1GivesUpOnAPeerThatDoesNotReadTheAnswer() {
        connect(client(Tls.JDK13), server(Tls.JDK13).allowHalfClosure(true).build());
        server.stall();
        clientTls.shutdownOutput();
        server.receive(concat(client.takeSent(), GOING_AWAY));
        server.advance(Duration.ofSeconds(11));
        assertThat(server.isOpen()).isFalse();
    }

    @Test
    void section5Dot5Dot2AnswersAPingButNotAPongNorAfterAClose() {
        SimChannel channel = upgradedServer();
        channel.receive(hex("8a81 00000000 01  8982 01020304 6060"));
        assertThat(channel.takeSent()).isEqualTo(hex("8a02 6162"));
        channel.receive(concat(GOING_AWAY, hex("8980 00000000  8281 00000000 61  82")));
        assertThat(opcodes(channel.takeSent())).containsExactly(8);
        assertThat(channel.app.size()).isZero();
        assertThat(channel.app.errors).isEmpty();
    }

    @ParameterizedTest
    @CsvSource({"8885 00000000 0fa0 620a22, 4000, 4000", "8880 00000000, 1005, 1000"})
    void section7Dot1Dot5TellsTheStatusAndTheReason(String frame, int status, int answer) {
        connect(client(Tls.JDK13), server(Tls.JDK13).build());
        server.receive(hex(frame));
        WebSocketCloseEvent event = new WebSocketCloseEvent(status, status == 4000 ? "b\n\"" : "");
        assertThat(server.app.events).containsSubsequence(event, Recorder.INACTIVE);
        assertThat(event.toString()).doesNotContain("\n");
        assertThat(ByteBuffer.wrap(server.takeSent()).getShort(2)).isEqualTo((short) answer);
    }

    @ParameterizedTest
    @CsvSource({"'a;', 400", "a; b=, 400", "a; b=\"c d\", 400", "a b, 400", "a, 101"})
    void section9Dot1RefusesMalformedExtensions(String extensions, int status) {
        SimChannel channel = channel(WebSocketFrameCodec.server("/tls"));
        String header = "Sec-WebSocket-Extensions: x" + ";y".repeat(3500) + ", " + extensions;
        channel.receive(channel.buffer(request("Version: 13", "Version: 13|" + header)));
        assertThat(sentText(channel)).startsWith("HTTP/1.1 " + status);
    }
}
