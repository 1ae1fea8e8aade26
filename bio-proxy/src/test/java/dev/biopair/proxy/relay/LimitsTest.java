package dev.biopair.proxy.relay;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectEnd;
import static dev.biopair.proxy.Rig.expectReset;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.proxy.report.Log;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Ports;
import dev.biopair.testkit.Tls;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LimitsTest extends RigTestBase {
    @ParameterizedTest
    @ValueSource(strings = {"none", "length", "websocket", "postgres"})
    void silentClientMeetsTheHandshakeTimeout(String framing) throws Exception {
        Rig.Running server = rig.server("--handshake-timeout 100ms --framing " + framing);
        expectEnd(rig.connect(server.port()));
        assertThat(server.awaitLine("end=cut")).contains("client: handshake timeout");
        rig.assertTargetNotDialled();
    }

    @ParameterizedTest
    @ValueSource(strings = {"none", "websocket"})
    void silentTargetMeetsTheHandshakeTimeout(String framing) throws Exception {
        Rig.Running client = rig.client(rig.target.getLocalPort(), "--handshake-timeout 0.1 --framing " + framing);
        expectReset(rig.connect(client.port()));
        assertThat(client.awaitLine("end=cut")).contains("target: handshake timeout");
    }

    @Test
    void idleConnectionIsCutOnBothSides() throws Exception {
        Rig.Running server = rig.server("--idle-timeout 200ms");
        SSLSocket tls = rig.tls(rig.connect(server.port()), Tls.V13);
        expectReset(rig.accept());
        expectReset(tls);
        assertThat(server.awaitLine("end=cut")).contains("idle timeout");
    }

    @Test
    void trafficInOneDirectionIsNotIdle() throws Exception {
        SSLSocket tls = rig.tls(rig.connect(rig.server("--idle-timeout 1s").port()), Tls.V13);
        Socket far = rig.accept();
        for (int i = 0; i < 26; i++) {
            send(far, "x");
            expect(tls, "x");
            Thread.sleep(50);
        }
    }

    @Test
    void targetThatRefusesIsACut() throws Exception {
        Rig.Running server = rig.server(Ports.reserve(), "");
        Rig.Running client = rig.client(server.port(), "");
        expectReset(rig.connect(client.port()));
        assertThat(server.awaitLine("end=cut")).contains("cannot connect", "refused");
    }

    @Test
    @EnabledOnOs(OS.LINUX)
    void targetWithAFullBacklogMeetsTheConnectTimeout() throws Exception {
        ServerSocket full = rig.keep(new ServerSocket(0, 1, Rig.LOOPBACK));
        rig.connect(full.getLocalPort());
        rig.connect(full.getLocalPort());
        Rig.Running server = rig.server(full.getLocalPort(), "--connect-timeout 200ms");
        SSLSocket tls = rig.tls(rig.connect(server.port()), Tls.V13);
        send(tls, "never delivered");
        expectReset(tls);
        assertThat(server.awaitLine("end=cut")).contains("cannot connect", "timed out");
    }

    @Test
    void handshakesCountTowardsTheLimit() throws Exception {
        Rig.Running server = rig.server("--max-connections 1 --framing postgres");
        Socket first = rig.connect(server.port());
        send(first, PostgresOpeningTest.SSL_REQUEST);
        expect(first, "S");
        assertThatThrownBy(() -> rig.connect(server.port()).getInputStream().read())
                .hasMessageContaining("reset");
        server.awaitLine("end=refused");

        first.close();
        server.awaitLine("end=cut");
        Socket next = rig.connect(server.port());
        send(next, PostgresOpeningTest.SSL_REQUEST);
        expect(next, "S");
        assertThat(server.connections()).hasSize(2);
    }

    @Test
    void logThatNobodyReadsDropsLinesAndSaysSo() throws Exception {
        CompletableFuture<Void> reader = new CompletableFuture<>();
        Queue<String> lines = new ConcurrentLinkedQueue<>();
        Log log = rig.keep(new Log(line -> {
            reader.join();
            lines.add(line);
        }));
        for (int i = 0; i < 9000; i++) {
            log.line("a\nb");
        }
        reader.complete(null);
        Await.until("the rest is written", () -> lines.size() == 8194);
        assertThat(lines.remove()).endsWith("a\\u000ab");
        assertThat(lines.remove()).contains("dropped 807 log lines");
    }
}
