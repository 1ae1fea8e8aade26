package dev.biopair.it.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.EapTlsCodec;
import dev.biopair.netty.codec.FramingCodec;
import dev.biopair.netty.codec.WebSocketCloseEvent;
import dev.biopair.netty.codec.WebSocketFrameCodec;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.ProgramTestBase;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.handler.ssl.SslContext;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

class TunnelPeersTest extends ProgramTestBase {
    private static final String WS_SERVER = """
            const WebSocket = require('ws'), tls = require('tls'), fs = require('fs');
            const [cert, key] = process.argv.slice(1).map(file => fs.readFileSync(file));
            const echo = tls.createServer({cert, key}, secure => secure.pipe(secure));
            const server = new WebSocket.Server({host: '127.0.0.1', port: 0}, () => console.log(server.address().port));
            server.on('connection', ws => echo.emit('connection', WebSocket.createWebSocketStream(ws)));
            """;

    @Test
    void nodeIsTheWebSocketServer() throws Exception {
        Path certificate = Identity.LARGE_SERVER.writeCertificate(directory.resolve("server.pem"));
        Path key = Identity.LARGE_SERVER.writeKey(directory.resolve("key.pem"));
        try (Program node = Program.start(
                directory, Peers.nodeEnvironment("ws"), Peers.program("node"), "-e", WS_SERVER, certificate, key)) {
            Await.until("Node listens", () -> node.output().endsWith("\n"));
            int port = Integer.parseInt(node.output().strip());
            for (Tls tls : List.of(Tls.JDK12, Tls.JDK13)) {
                assertEchoesAndEndsCleanly(port, tls, WebSocketFrameCodec.client(URI.create("ws://127.0.0.1:" + port)));
            }
        }
    }

    @Test
    void pythonIsAServerThatNeedsAHeaderAndClosesWithAReason() throws Exception {
        // Debian's module is for Debian's interpreter, which need not be the first on the PATH.
        String python = "/usr/bin/python3";
        Peers.require(
                Files.isDirectory(Path.of("/usr/lib/python3/dist-packages/websockets")),
                "python3-websockets is not installed");
        try (Program server = startScript(python, "websocket_echo.py", Identity.LARGE_SERVER)) {
            int port = portOf(server);
            WebSocketFrameCodec.Builder options = WebSocketFrameCodec.clientBuilder(
                            URI.create("ws://127.0.0.1:" + port))
                    .subprotocols("other", "tls");
            Recorder refused = new Recorder();
            connect(port, options.build(), refused).closeFuture().sync();
            assertThat(refused.errors).singleElement().asString().contains("status 401");

            WebSocketFrameCodec codec =
                    options.header("Authorization", "Bearer token").build();
            Recorder app = new Recorder();
            Channel channel = connect(port, codec, app);
            byte[] data = Payloads.random(300_000, 6);
            channel.writeAndFlush(Unpooled.wrappedBuffer(data));
            Await.until("the echo is complete", () -> app.size() == data.length);
            assertThat(app.bytes()).isEqualTo(data);
            assertThat(codec.subprotocol()).isEqualTo("tls");
            channel.close();
            awaitOutput(server, "closed 1000");

            Recorder dismissed = new Recorder();
            channel = connect(port, options.build(), dismissed);
            channel.writeAndFlush(Unpooled.copiedBuffer("go away", US_ASCII));
            channel.closeFuture().sync();
            assertThat(dismissed.events).contains(new WebSocketCloseEvent(4001, "asked to\n"));
        }
    }

    private Channel connect(int port, FramingCodec codec, Recorder app) {
        BioPairHandler tls =
                BioPairHandler.tlsClient(Tls.JDK13.client(), "localhost", port).build();
        return loopback.connect(port, socket -> socket.pipeline().addLast(codec, tls, app));
    }

    @Test
    void eapReadsASocketAsAStream() throws Exception {
        EapTlsCodec server = EapTlsCodec.server().allowAnonymousPeer(true).build();
        SslContext context = Tls.JDK13.server();
        int port = loopback.listen(channel -> {
            channel.config().setRecvByteBufAllocator(new FixedRecvByteBufAllocator(3));
            channel.pipeline().addLast(server, BioPairHandler.tlsServer(context).build());
        });
        EapTlsCodec peer = EapTlsCodec.peer("anonymous").build();
        connect(port, peer, new Recorder());
        assertThat(peer.resultFuture().await().cause()).isNull();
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
