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
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@ParameterizedClass
@ValueSource(strings = {"--framing none", "--no-tcnative"})
class VerificationTest extends RigTestBase {
    @Parameter
    String options;

    @Test
    void clientChecksTheTargetsAddressUnlessANameIsGiven() throws Exception {
        Identity other = Identity.CA.issue("db.example");
        other.writeCertificate(rig.certificate);
        other.writeKey(rig.key);
        int port = rig.server(options).port();

        assertThat(refused(rig.client(port, options))).contains("handshake failed", "127.0.0.1");
        assertThat(refused(rig.client(port, options + " --server-name web.example")))
                .contains("web.example");
        assertCarries(rig.client(port, options + " --server-name db.example"));
    }

    @Test
    void systemRootsDoNotKnowTheTestAuthority() throws Exception {
        int port = rig.server(options).port();
        assertThat(refused(rig.start("client --listen 127.0.0.1:0 --target 127.0.0.1:" + port + " " + options)))
                .contains("certification path");
    }

    @Test
    void mutualTlsLetsInOnlyItsAuthoritysClients() throws Exception {
        Rig.Running server = rig.server(options + " --cacert ca.pem");
        refused(rig.client(server.port(), options));
        refused(clientAs(Identity.authority("bio-pair test CA").issue("client"), server));

        Rig.reset(assertCarries(clientAs(Identity.CLIENT, server)));
        server.awaitLine("peer=\"CN=client\"");
    }

    @Test
    void uriTakesThePlaceOfTheName() throws Exception {
        Pki.write(
                rig.certificate,
                Pki.leaf("O=mesh")
                        .uri("spiffe://example/db")
                        .keyOf(Identity.SERVER)
                        .signedBy(Identity.CA)
                        .certificate());
        int port = rig.server("").port();
        assertThat(refused(rig.client(port, options))).contains("is not for 127.0.0.1", "spiffe://example/db");
        assertThat(refused(rig.client(port, options + " --verify-uri spiffe://example/d")))
                .contains("no name that is allowed");
        assertThat(refused(rig.start("client --listen 127.0.0.1:0 --verify-uri spiffe://example/db --target 127.0.0.1:"
                        + port + " " + options)))
                .contains("certification path");
        assertCarries(
                rig.client(port, options + " --verify-uri spiffe://example/web --verify-uri spiffe://example/db"));
    }

    @Test
    void nameWithAnUnderscoreIsSentChosenByAndVerified() throws Exception {
        Pki.write(
                rig.file("redis.pem"),
                Pki.host("redis_1").dns("*.stack_db.example").signedBy(Identity.CA));
        Rig.Running server = rig.server(options + " --cert redis.pem");
        assertThat(refused(rig.client(server.port(), options + " --server-name redis_2")))
                .contains("is not for redis_2");
        for (String name : List.of("redis_1", "a_b.stack_db.example")) {
            Rig.reset(assertCarries(rig.client(server.port(), options + " --server-name " + name)));
            server.awaitLine("sni=\"" + name + "\"");
        }
        assertThat(rig.exchange(server, "-tls1_2 -servername Redis_1")).containsPattern("subject=CN ?= ?redis_1");
        server.awaitLine("sni=\"Redis_1\"");
    }

    @ParameterizedTest
    @ValueSource(strings = {"-tls1_2", "-tls1_3"})
    void clientPrefersACertificateThatTheTargetNamesButSendsOneAnyway(String version) throws Exception {
        Identity other = Identity.authority("other");
        other.writeCertificate(rig.file("other.pem"));
        Pki.write(rig.file("stranger.pem"), other.issue("stranger"));
        Pki.write(rig.file("me.pem"), Identity.CLIENT);
        String server = version
                + " -cert cert.pem -key key.pem -rev -Verify 2 -verify_return_error -verifyCAfile ca.pem -CAfile ";
        for (Rig.Running client : List.of(
                rig.client(rig.openSslServer(server + "other.pem"), options + " --cert me.pem"),
                rig.client(rig.openSslServer(server + "ca.pem"), options + " --cert stranger.pem --cert me.pem"))) {
            Socket near = rig.connect(client.port());
            send(near, "abc\n");
            expect(near, "cba\n");
        }
    }

    private Rig.Running clientAs(Identity identity, Rig.Running server) throws Exception {
        identity.writeCertificate(rig.directory.resolve("client.pem"));
        identity.writeKey(rig.directory.resolve("client-key.pem"));
        return rig.client(server.port(), options + " --cert client.pem --key client-key.pem");
    }

    private String refused(Rig.Running client) throws Exception {
        expectReset(rig.connect(client.port()));
        rig.assertTargetNotDialled();
        return client.awaitLine("end=cut");
    }

    private Socket assertCarries(Rig.Running client) throws Exception {
        Socket near = rig.connect(client.port());
        send(near, "hello");
        expect(rig.accept(), "hello");
        return near;
    }
}
