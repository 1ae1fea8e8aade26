package dev.biopair.proxy.keys;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectReset;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Pki;
import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Identity;
import java.net.Socket;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What OpenSSL's client and server agree on with the proxy. */
@ParameterizedClass
@ValueSource(strings = {"--framing none", "--no-tcnative"})
class NegotiationTest extends RigTestBase {
    private static final Identity RSA = Identity.CA.issue("localhost", "RSA", 0);

    @Parameter
    String options;

    @Test
    void certificateIsChosenByName() throws Exception {
        Pki.write(rig.file("wild.pem"), Pki.leaf("CN=wild").dns("*.example.com").signedBy(Identity.CA));
        Identity exact =
                Pki.leaf("CN=exact").dns("other").dns("WWW.example.com").signedBy(Identity.CA);
        exact.writeCertificate(rig.file("exact.pem"));
        exact.writeKey(rig.file("exact-key.pem"));
        Rig.Running server = rig.server(options + " --cert wild.pem --cert exact.pem --key exact-key.pem");
        Map<String, String> subjects = Map.of(
                "-noservername", "localhost",
                "-servername unknown", "localhost",
                "-servername a.example.com", "wild",
                "-servername A.Example.Com -tls1_2", "wild",
                "-servername www.example.com", "exact",
                "-servername other -tls1_2", "exact",
                "-servername example.com", "localhost",
                "-servername a.b.example.com", "localhost");
        for (Map.Entry<String, String> asked : subjects.entrySet()) {
            assertThat(rig.exchange(server, asked.getKey())).containsPattern("subject=CN ?= ?" + asked.getValue());
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"-noservername", "-servername localhost"})
    void ecdsaAndRsaForOneNameBothServe(String name) throws Exception {
        Pki.write(rig.file("rsa.pem"), RSA);
        Rig.Running server = rig.server(options + " --cert rsa.pem");
        Map<String, String> signatures = Map.of(
                "-tls1_3 -sigalgs rsa_pss_rsae_sha256", "RSA",
                "-tls1_3 -sigalgs ecdsa_secp256r1_sha256", "ECDSA",
                "-tls1_2 -cipher ECDHE-RSA-AES128-GCM-SHA256", "RSA",
                "-tls1_2 -cipher ECDHE-ECDSA-AES128-GCM-SHA256", "ECDSA",
                "-tls1_2 -sigalgs RSA+SHA256", "RSA");
        for (Map.Entry<String, String> offer : signatures.entrySet()) {
            assertThat(rig.exchange(server, name + " " + offer.getKey()).toUpperCase(Locale.ROOT))
                    .contains("PEER SIGNATURE TYPE: " + offer.getValue());
        }
    }

    @Test
    void choiceOfKeyWorksBehindAnOpeningAndQuotesNoStrayInput() throws Exception {
        Pki.write(rig.file("rsa.pem"), RSA);
        Rig.Running postgres = rig.server(options + " --cert rsa.pem --framing postgres");
        rig.exchange(postgres, "-starttls postgres -tls1_2 -cipher aRSA");
        rig.exchange(postgres, "-alpn postgresql -tls1_2 -cipher aRSA");

        Rig.Running server = rig.server(options + " --cert rsa.pem");
        List<String> strays = List.of(
                "GET /secret HTTP/1.1\r\n",
                "\26\0\0\0\6secret",
                "\26\3\3\0\6\1\0\0\2se",
                "\25\0\0\0\0secret",
                "\26\3\3\0\0secret");
        for (String stray : strays) {
            send(rig.connect(server.port()), stray);
        }
        server.awaitConnection(strays.size());
        assertThat(String.join("", server.lines())).doesNotContain("secret", "736563726574", "timeout");
    }

    @Test
    void versionThatCiphersTurnOffIsWarnedOf() throws Exception {
        assertThat(rig.server(options + " --ciphers ECDHE-ECDSA-AES128-GCM-SHA256")
                        .awaitLine("warning"))
                .contains("TLSv1.3 is off");
    }

    @Test
    void groupIsLogged() throws Exception {
        Rig.Running server = rig.server(options);
        assertThat(rig.exchange(server, "-groups P-256")).contains("prime256v1");
        assertThat(server.awaitConnection(1)).contains(" group=\"secp256r1\"");
    }

    @Test
    void serverPrefersItsOwnOrderOfProtocols() throws Exception {
        Rig.Running server = rig.server(options + " --alpn h2,http/1.1");
        assertThat(rig.exchange(server, "-alpn http/1.1,h2")).contains("ALPN protocol: h2");
        assertThat(server.awaitConnection(1)).contains("alpn=\"h2\"");
        assertThat(rig.exchange(server, "-alpn http/1.1 -tls1_2")).contains("ALPN protocol: http/1.1");
        assertThat(rig.exchange(server, "-alpn imap")).contains("No ALPN negotiated");
    }

    @ParameterizedTest
    @CsvSource({"--server-name redis, redis", "--server-name Redis., redis", "--server-name 127.0.0.1, ''"})
    void clientSendsItsProtocolsAndAnyNameThatIsNoAddress(String name, String sent) throws Exception {
        Pki.write(rig.file("redis.pem"), Identity.CA.issue("redis"));
        Rig.Running server = rig.server("--cert redis.pem --alpn h2");
        Socket near = rig.connect(
                rig.client(server.port(), options + " --alpn imap,h2 " + name).port());
        send(near, "hello");
        expect(rig.accept(), "hello");
        Rig.reset(near);
        assertThat(server.awaitConnection(1))
                .contains((sent.isEmpty() ? "" : " sni=\"" + sent + "\"") + " alpn=\"h2\"");
        assertThat(server.awaitConnection(1).contains("sni=")).isEqualTo(!sent.isEmpty());
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            --min-tls 1.3                           | -tls1_2 | -tls1_3 | TLSv1.3
            --ciphers ECDHE-ECDSA-AES256-GCM-SHA384 | -cipher ECDHE-ECDSA-AES128-GCM-SHA256 | -4 | ECDHE-ECDSA-AES256-GCM-SHA384
            --ciphers TLS_CHACHA20_POLY1305_SHA256  | -ciphersuites TLS_AES_128_GCM_SHA256 | -4 | TLS_CHACHA20_POLY1305_SHA256
            --ciphers TLS_AES_256_GCM_SHA384,TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256 | -tls1_2 -cipher AESGCM | -tls1_2 | ECDHE-ECDSA-CHACHA20-POLY1305
            --min-tls 1.2 | -tls1_1 -cipher ALL:@SECLEVEL=0 | -ciphersuites TLS_CHACHA20_POLY1305_SHA256 | TLS_CHACHA20_POLY1305_SHA256
            """)
    void serverAgreesOnNothingElse(String limit, String refused, String accepted, String agreed) throws Exception {
        Rig.Running server = rig.server(options + " " + limit);
        assertThat(rig.openSslClient(server, refused).awaitExit()).isNotZero();
        assertThat(server.awaitConnection(1)).contains("handshake failed");
        assertThat(rig.exchange(server, accepted)).containsPattern("New, .*" + agreed);
    }

    @ParameterizedTest
    @ValueSource(strings = {"--min-tls 1.3", "--ciphers ECDHE-ECDSA-AES256-GCM-SHA384"})
    void clientAgreesOnNothingElse(String limit) throws Exception {
        int port = rig.openSslServer("-cert cert.pem -key key.pem -rev -tls1_2 -cipher ECDHE-ECDSA-AES128-GCM-SHA256");
        Rig.Running client = rig.client(port, options + " " + limit);
        expectReset(rig.connect(client.port()));
        assertThat(client.awaitConnection(1)).contains("handshake failed");
    }

    @ParameterizedTest
    @ValueSource(strings = {"-tls1_2", "-tls1_3"})
    void ticketResumesASession(String version) throws Exception {
        Rig.Running server = rig.server(options);
        assertThat(rig.exchange(server, version + " -sess_out session.pem")).contains("TLS session ticket:");
        assertThat(rig.exchange(server, version + " -sess_in session.pem")).contains("Reused,");
    }
}
