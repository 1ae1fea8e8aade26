package dev.biopair.examples.http2;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.TruncationException;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.ProgramTestBase;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.Workspace;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.ssl.SslContext;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The HTTP/2 example against Node's http2. A reset code of 0 says that a stream ended with END_STREAM both ways. */
class Http2TunnelTest extends ProgramTestBase {
    /** Several flow-control windows. */
    private static final byte[] DATA = Payloads.random(300_000, 7);

    private final Recorder app = new Recorder();
    private Http2TunnelCodec tunnel;
    private BioPairHandler tls;

    private Program nodeProxy() throws Exception {
        return startScript(Peers.program("node"), "h2_connect_server.js", Identity.SERVER);
    }

    private Channel open(int port, String authority, Tls version) throws InterruptedException {
        tunnel = Http2TunnelCodec.client(authority);
        tls = BioPairHandler.tlsClient(version.client(), "localhost", 443).build();
        return Http2TunnelClient.openStream(Http2TunnelClient.connect(loopback.group(), port), tunnel, tls, app);
    }

    @Test
    void nodeAnswersAfterOurHalfClose() throws Exception {
        try (Program node = nodeProxy()) {
            Channel stream = open(portOf(node), "localhost:443", Tls.JDK13);
            stream.write(Unpooled.wrappedBuffer(DATA));
            tunnel.shutdownOutput().sync();
            tls.sslCloseFuture().sync();
            assertThat(app.text()).isEqualTo(Payloads.sha256(DATA));
            stream.closeFuture().sync();
            awaitOutput(node, "reset code 0");
            assertThat(app.errors).isEmpty();
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {Tls.V12, Tls.V13})
    void aCloseBehindAnEmptyWriteIsACleanEnd(String protocol) throws Exception {
        try (Program node = nodeProxy()) {
            Channel stream = open(portOf(node), "localhost:443", new Tls(Engine.JDK, protocol));
            stream.write(Unpooled.wrappedBuffer(DATA));
            stream.writeAndFlush(Unpooled.EMPTY_BUFFER)
                    .addListener(ChannelFutureListener.CLOSE)
                    .sync();
            awaitOutput(node, "read " + Payloads.sha256(DATA));
            awaitOutput(node, "reset code");
            assertThat(node.output()).contains("reset code 0");
            stream.closeFuture().sync();
            assertThat(app.errors).isEmpty();
        }
    }

    @Test
    void aRefusalIsTheHandshakesCause() throws Exception {
        try (Program node = nodeProxy()) {
            open(portOf(node), "elsewhere.example:443", Tls.JDK13);
            assertThat(tls.handshakeFuture().await().cause()).hasMessageContaining("status 403");
        }
    }

    @Test
    void weAnswerAfterNodesHalfClose() throws Exception {
        tls = BioPairHandler.tlsServer(Tls.JDK13.server())
                .allowHalfClosure(true)
                .build();
        app.onEvent = (ctx, event) -> {
            if (event instanceof ChannelInputShutdownEvent) {
                ctx.writeAndFlush(Unpooled.wrappedBuffer(app.bytes())).addListener(ChannelFutureListener.CLOSE);
            }
        };
        assertNodeIsEchoed(loopback.listen(connection -> Http2TunnelServer.serve(
                connection, stream -> stream.pipeline().addLast(Http2TunnelCodec.server(), tls, app))));
        assertThat(tls.sslCloseFuture().isSuccess()).isTrue();
        assertThat(app.errors).isEmpty();
    }

    @Test
    void theExampleServerEchoesToNodeAndToTheExampleClient() throws Exception {
        SslContext context = Tls.JDK13.server();
        int port = loopback.listen(connection -> Http2TunnelServer.serve(connection, context));
        assertNodeIsEchoed(port);
        String classPath = System.getProperty("java.class.path");
        assertThat(run(
                        Map.of(),
                        "hello",
                        Program.JAVA,
                        "-cp",
                        classPath,
                        Http2TunnelClient.class.getName(),
                        port,
                        authority,
                        "localhost"))
                .isEqualTo("hello");
    }

    @Test
    void anEndWithoutCloseNotifyIsATruncation() throws Exception {
        SslContext context = Tls.JDK13.server();
        BioPairHandler far = BioPairHandler.tlsServer(context).build();
        int port = loopback.listen(connection -> Http2TunnelServer.serve(
                connection, stream -> stream.pipeline().addLast(Http2TunnelCodec.server(), far)));
        Channel stream = open(port, "localhost:443", Tls.JDK13);
        far.handshakeFuture().sync();
        far.abort().sync();
        assertThat(tls.sslCloseFuture().await().cause()).isInstanceOf(TruncationException.class);
        stream.closeFuture().sync();
    }

    private void assertNodeIsEchoed(int port) throws Exception {
        Path script = Workspace.script(getClass(), "h2_connect_client.js");
        assertThat(run(Map.of(), "", Peers.program("node"), script, port, authority)
                        .lines())
                .containsExactlyInAnyOrder("echoed true", "reset code 0");
    }
}
