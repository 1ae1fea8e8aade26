package dev.biopair.proxy.keys;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectReset;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Identity;
import java.net.Socket;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Peers whose keys BoringSSL cannot verify, with the default options. */
class PeerKeysTest extends RigTestBase {
    @ParameterizedTest
    @CsvSource({
        "ed25519, -tls1_3",
        "ed25519, -tls1_2",
        "RSA-PSS, -tls1_3",
        "EC -pkeyopt ec_paramgen_curve:P-521, -tls1_3"
    })
    void bothModesAcceptThem(String algorithm, String version) throws Exception {
        rig.openssl("genpkey -out peer-key.pem -algorithm " + algorithm);
        Identity.CA.writeKey(rig.file("ca-key.pem"));
        rig.openssl("req -x509 -config /dev/null -key peer-key.pem -subj /CN=localhost -CA ca.pem -CAkey ca-key.pem"
                + " -addext subjectAltName=DNS:localhost -out peer.pem");
        rig.exchange(rig.server("--cacert ca.pem"), version + " -cert peer.pem -key peer-key.pem");

        Rig.Running client = rig.client(
                rig.openSslServer(version + " -cert peer.pem -key peer-key.pem -rev"), "--server-name localhost");
        for (int i = 0; i < 2; i++) {
            Socket near = rig.connect(client.port());
            send(near, "abc\n");
            expect(near, "cba\n");
            near.close();
        }
        assertThat(client.lines()).noneMatch(line -> line.contains("handshake failed"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"ed25519", "RSA-PSS"})
    void authorityMayHaveSuchAKeyToo(String algorithm) throws Exception {
        rig.openssl("req -x509 -newkey " + algorithm + " -nodes -subj /CN=root -keyout ca-key.pem -out ca.pem");
        rig.openssl("req -x509 -config /dev/null -key key.pem -subj /CN=localhost -CA ca.pem -CAkey ca-key.pem"
                + " -addext subjectAltName=IP:127.0.0.1 -out cert.pem");
        Rig.Running server = rig.server("--cacert ca.pem");
        send(
                rig.connect(rig.client(server.port(), "--cert cert.pem --key key.pem")
                        .port()),
                "hello");
        expect(rig.accept(), "hello");
    }

    @ParameterizedTest
    @ValueSource(strings = {"reset", "end", "end in a record", "alert"})
    void brokenHandshakeLeadsToNoConnectionOnTheJdksEngine(String fault) throws Exception {
        Rig.Running client = rig.client(rig.target.getLocalPort(), "");
        Socket near = rig.connect(client.port());
        Socket first = rig.accept();
        assertThat(first.getInputStream().read()).isEqualTo(22);
        switch (fault) {
            case "reset" -> Rig.reset(first);
            case "alert" -> {
                send(first, "\25\3\3\0\2\2\50");
                SSLSocket second = rig.tlsServer(rig.accept());
                rig.background(() -> second.getInputStream().read());
            }
            default -> {
                send(first, fault.equals("end") ? "" : "\26\3\3\0\100\2");
                first.shutdownOutput();
            }
        }
        expectReset(near);
        assertThat(client.awaitConnection(1))
                .contains(fault.equals("alert") ? "not for the target's key" : "handshake failed");
        rig.assertTargetNotDialled();
        assertThat(client.proxy().toString()).contains("engine tcnative");
    }

    @Test
    void serverThatAsksForCertificatesSaysWhatItLoses() throws Exception {
        assertThat(rig.server("--cacert ca.pem").awaitLine("using the JDK's engine"))
                .contains("X25519MLKEM768");
    }
}
