package dev.biopair.examples.framing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.FramingCodec;
import dev.biopair.netty.codec.LengthFrameCodec;
import dev.biopair.netty.codec.WebSocketFrameCodec;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.ProgramTestBase;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.handler.ssl.SslContext;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class FramedEchoServerTest extends ProgramTestBase {
    private static final String WS_CLIENT = """
            const WebSocket = require('ws'), tls = require('tls'), crypto = require('crypto');
            const [port, ca] = process.argv.slice(1);
            const ws = new WebSocket(`ws://127.0.0.1:${port}/`);
            ws.on('open', () => ws.ping()).on('pong', () => console.log('pong'));
            ws.on('close', code => console.log('close', code));
            const socket = WebSocket.createWebSocketStream(ws);
            const secure = tls.connect({socket, ca: require('fs').readFileSync(ca), servername: 'localhost'});
            const sent = crypto.createHash('shake256', {outputLength: 500000}).update('seed').digest();
            let received = Buffer.alloc(0);
            secure.on('secureConnect', () => secure.write(sent)).on('data', data => {
              received = Buffer.concat([received, data]);
              if (received.length === sent.length) {
                console.log(secure.getProtocol(), received.equals(sent));
                secure.end();
              }
            });
            """;

    @ParameterizedTest
    @CsvSource({"JDK, TLSv1.2", "JDK, TLSv1.3", "TCNATIVE, TLSv1.3"})
    void nodeIsTheWebSocketClient(Engine engine, String protocol) throws Exception {
        SslContext context = Tls.build(new Tls(engine, protocol).serverBuilder(Identity.LARGE_SERVER));
        CompletableFuture<BioPairHandler> tls = new CompletableFuture<>();
        int port = loopback.listen(channel -> {
            FramedEchoServer.serve(channel, context, "websocket");
            tls.complete(BioPairHandler.find(channel.pipeline()));
        });
        String output = run(Peers.nodeEnvironment("ws"), "", Peers.program("node"), "-e", WS_CLIENT, port, authority);
        assertThat(output.lines()).contains("pong", protocol + " true");
        assertThat(tls.get().sslCloseFuture().await().cause()).isNull();
    }

    @ParameterizedTest
    @ValueSource(strings = {"length", "websocket", "base64"})
    void ourClientTalksToTheExample(String framing) throws Exception {
        SslContext context = Tls.JDK13.server();
        int port = loopback.listen(channel -> FramedEchoServer.serve(channel, context, framing));
        assertEchoesAndEndsCleanly(
                port,
                Tls.JDK13,
                switch (framing) {
                    case "length" -> new LengthFrameCodec();
                    case "websocket" -> WebSocketFrameCodec.client(URI.create("ws://localhost/"));
                    default -> new Base64LineCodec();
                });
    }

    @Test
    void theManualShowsTheExampleAsItIs() throws IOException {
        String source = Files.readString(Path.of("src/main/java/dev/biopair/examples/framing/Base64LineCodec.java"));
        assertThat(Files.readString(Path.of("../docs/framings.md")))
                .contains(source.substring(source.indexOf("public final class")));
    }

    private void assertEchoesAndEndsCleanly(int port, Tls tls, FramingCodec codec) throws Exception {
        BioPairHandler handler =
                BioPairHandler.tlsClient(tls.client(), "localhost", port).build();
        Recorder app = new Recorder();
        Channel channel = loopback.connect(port, socket -> socket.pipeline().addLast(codec, handler, app));
        byte[] data = Payloads.random(300_000, 5);
        channel.writeAndFlush(Unpooled.wrappedBuffer(data)).sync();
        Await.until("the echo is complete", () -> app.size() == data.length);
        assertThat(app.bytes()).isEqualTo(data);
        handler.shutdownOutput();
        channel.closeFuture().sync();
        assertThat(handler.sslCloseFuture().await().cause()).isNull();
        assertThat(app.errors).isEmpty();
    }
}
