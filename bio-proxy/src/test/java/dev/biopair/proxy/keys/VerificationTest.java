package dev.biopair.proxy.keys;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectReset;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Identity;
import java.net.Socket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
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
