package dev.biopair.proxy.relay;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectReset;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Tls;
import java.io.IOException;
import java.net.Socket;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Peers that change their keys in the middle of a connection. */
class RekeyingTest extends RigTestBase {
    @ParameterizedTest
    @ValueSource(strings = {"--tcnative", "--no-tcnative"})
    void renegotiatingTargetIsCut(String engine) throws Exception {
        Rig.Running client = rig.client(rig.target.getLocalPort(), engine + " --ciphers ECDHE-ECDSA-AES128-GCM-SHA256");
        Socket near = rig.connect(client.port());
        SSLSocket far = rig.tlsServer(rig.accept());
        send(far, "hello");
        expect(near, "hello");
        far.startHandshake();
        expectReset(near);
        assertThat(client.awaitConnection(1)).contains("end=cut").containsIgnoringCase("renegotiat");
    }

    @Test
    void connectionSurvivesAStormOfKeyUpdatesOnTheJdksEngine() throws Exception {
        SSLSocket near = rig.tls(rig.connect(rig.server("--no-tcnative").port()), Tls.V13);
        Socket far = rig.accept();
        // Their replies are more than the TLS handler lets wait.
        updateKeys(near, 1600);
        send(near, "ping");
        expect(far, "ping");
        send(far, "pong");
        expect(near, "pong");
    }

    @Test
    void tcnativeEndsOnlyThatConnection() throws Exception {
        Rig.Running server = rig.server("--tcnative");
        SSLSocket near = rig.tls(rig.connect(server.port()), Tls.V13);
        Socket far = rig.accept();
        updateKeys(near, 33);
        expectReset(far);
        assertThat(server.awaitConnection(1)).contains("TOO_MANY_KEY_UPDATES");
        rig.exchange(server, "-tls1_3");
    }

    /** Under TLS 1.3 the JDK sends a key update in place of a second handshake. */
    private static void updateKeys(SSLSocket socket, int times) throws IOException {
        for (int i = 0; i < times; i++) {
            socket.startHandshake();
        }
    }
}
