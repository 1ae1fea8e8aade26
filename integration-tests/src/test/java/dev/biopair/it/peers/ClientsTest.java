package dev.biopair.it.peers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.it.HttpEcho;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.Workspace;
import io.netty.handler.codec.http.HttpServerCodec;

/** Real clients send 8 MiB to our server and get it back. */
class ClientsTest extends PeerTestBase {
    @EveryTls
    void curl(Tls tls) throws Exception {
        int port = serve(tls, channel -> HttpEcho.addTo(channel.pipeline(), new HttpServerCodec()));

        String answer = workspace.withPayload().post(port, "1.1");

        assertThat(Workspace.hash(answer)).isEqualTo(Workspace.PAYLOAD_HASH);
        assertThat(handler.counters().plaintextRead()).isGreaterThan(SIZE);
        assertThat(handler.sslCloseFuture()).succeedsWithin(PATIENCE);
    }

    @EveryTls
    void python(Tls tls) throws Exception {
        String output = workspace.withPayload().run("python3", script("echo_client.py"), serveEcho(tls));

        assertThat(output.strip()).isEqualTo(tls.protocol() + " " + Workspace.PAYLOAD_HASH);
        assertCarried(Workspace.PAYLOAD);
    }

    @EveryTls
    void node(Tls tls) throws Exception {
        String output = workspace.withPayload().run("node", script("echo_client.js"), serveEcho(tls));

        assertThat(output.strip()).isEqualTo(tls.protocol() + " " + Workspace.PAYLOAD_HASH);
        assertCarried(Workspace.PAYLOAD);
    }
}
