package dev.biopair.proxy.status;

import static dev.biopair.proxy.Rig.expectEnd;
import static dev.biopair.proxy.Rig.expectReset;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Pki;
import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Ports;
import dev.biopair.testkit.Tls;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class StatusTest extends RigTestBase {
    private static final String STATUS = "--status 127.0.0.1:0 ";

    @Test
    void metricsCountWhatHappenedAndQuoteNoPeer() throws Exception {
        Pki.write(rig.file("me.pem"), Pki.leaf("CN=mallory").signedBy(Identity.CA));
        Pki.write(rig.file("stranger.pem"), Pki.leaf("CN=mallory").selfSigned());
        Rig.Running server = rig.server(STATUS + "--cacert ca.pem --reload-interval 0");
        rig.exchange(server, "-cert me.pem -servername mallory");
        rig.openSslClient(server, "-cert stranger.pem").awaitExit();
        send(rig.connect(server.port()), "GET /mallory HTTP/1.1\r\n\r\n");
        server.awaitConnection(3);
        server.proxy().reload();
        server.awaitLine("reloaded");
        Files.delete(rig.key);
        server.proxy().reload();
        server.awaitLine("reload failed");
        rig.connect(server.port());
        server.awaitMetric("open_connections", 1);

        assertThat(server.get("/metrics"))
                .contains("text/plain; version=0.0.4", "# TYPE bio_proxy_bytes_total counter")
                .contains("connections_total{end=\"clean\"} 1.0", "connections_total{end=\"cut\"} 2.0")
                .contains("handshakes_total{result=\"ok\"} 1.0", "handshakes_total{result=\"failed\"} 1.0")
                .contains("handshakes_total{result=\"certificate_refused\"} 1.0")
                .contains("bytes_total{from=\"client\"} 4.0", "bytes_total{from=\"target\"} 5.0")
                .contains("reloads_total{result=\"ok\"} 1.0", "reloads_total{result=\"failed\"} 1.0")
                .doesNotContain("mallory");
        assertThat(server.metric("certificate_expiry_timestamp_seconds{file=\"" + rig.certificate + "\"}"))
                .isEqualTo(
                        Identity.SERVER.certificate().getNotAfter().toInstant().getEpochSecond());
    }

    @Test
    void healthFailsAtTheLimitAndWhileDraining() throws Exception {
        Rig.Running server = rig.server(STATUS + "--max-connections 1");
        assertThat(server.get("/healthz?from=balancer")).startsWith("HTTP/1.1 200");
        rig.assertTargetNotDialled();
        rig.tls(rig.connect(server.port()), Tls.V13);
        Socket far = rig.accept();
        assertThat(server.get("/healthz")).startsWith("HTTP/1.1 503").contains("limit of connections");
        server.drainInBackground();
        assertThat(server.get("/healthz")).startsWith("HTTP/1.1 503").contains("draining");
        Rig.reset(far);
    }

    @Test
    void healthFailsFromAFailedDialUntilTheTargetIsBack() throws Exception {
        int port = Ports.reserve();
        Rig.Running server = rig.server(port, STATUS);
        expectReset(rig.tls(rig.connect(server.port()), Tls.V13));
        assertThat(server.get("/healthz")).startsWith("HTTP/1.1 503").contains("target");
        rig.keep(new ServerSocket(port, 1, Rig.LOOPBACK));
        assertThat(server.get("/healthz")).startsWith("HTTP/1.1 200");
    }

    @Test
    void healthFailsWithNoValidCertificate() throws Exception {
        Pki.host("localhost")
                .keyOf(Identity.SERVER)
                .expired()
                .signedBy(Identity.CA)
                .writeCertificate(rig.certificate);
        assertThat(rig.server(STATUS).get("/healthz"))
                .startsWith("HTTP/1.1 503")
                .contains("no certificate");
    }

    @Test
    void idleAndConfusedClientsLockNobodyOut() throws Exception {
        Rig.Running server = rig.server(STATUS);
        Socket oldest = rig.connect(server.statusPort());
        for (int i = 0; i < 2 * StatusService.MAX_CLIENTS; i++) {
            rig.connect(server.statusPort());
        }
        expectEnd(oldest);
        assertThat(server.get("/other")).startsWith("HTTP/1.1 404");
        assertThat(server.get("no good")).startsWith("HTTP/1.1 400");
        assertThat(server.get("/healthz")).startsWith("HTTP/1.1 200");
        assertThat(server.lines()).hasSize(1);
    }

    @ParameterizedTest
    @ValueSource(strings = {"none", "websocket", "postgres", "client"})
    void emptyCheckIsCountedButNotLogged(String kind) throws Exception {
        Rig.Running proxy = kind.equals("client")
                ? rig.client(rig.server("").port(), STATUS)
                : rig.server(STATUS + "--framing " + kind);
        rig.connect(proxy.port()).close();
        Rig.reset(rig.connect(proxy.port()));
        if (kind.equals("client")) {
            rig.accept().close();
            rig.background(() -> {
                rig.accept().close();
                return null;
            });
        }
        proxy.awaitMetric("connections_total{end=\"empty\"}", 2);
        assertThat(proxy.metric("handshakes_total{result=\"failed\"}")).isZero();
        assertThat(proxy.connections()).isEmpty();
    }
}
