package dev.biopair.proxy.keys;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Pki;
import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Tls;
import java.io.IOException;
import java.security.cert.Certificate;
import java.time.Instant;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Which certificates of a file are sent, and when new ones are taken. */
class ChainTest extends RigTestBase {
    @Test
    void ofIntermediatesWithOneNameTheValidSignerIsSent() throws Exception {
        Identity signer = Pki.authority("middle").signedBy(Identity.CA);
        Identity expired = Pki.authority("middle").keyOf(signer).expired().signedBy(Identity.CA);
        Identity stranger = Pki.authority("middle").signedBy(Identity.CA);
        Identity leaf = signer.issue("localhost");
        Identity oldLeaf = Pki.host("localhost").keyOf(leaf).expired().signedBy(signer);
        leaf.writeKey(rig.key);
        Pki.write(
                rig.certificate,
                Stream.of(oldLeaf, stranger, expired, leaf, signer)
                        .map(Identity::certificate)
                        .toArray());
        assertThat(served(rig.server(""))).containsExactly(leaf.certificate(), signer.certificate());
    }

    @Test
    void certificateThatIsNotValidYetIsTakenWhenItIs() throws Exception {
        Rig.Running server = rig.server("--reload-interval 20ms");
        Identity early = Pki.host("localhost")
                .keyOf(Identity.SERVER)
                .validFrom(Instant.now().plusSeconds(4))
                .signedBy(Identity.CA);
        early.writeCertificate(rig.certificate);
        assertThat(server.awaitLine("not valid yet")).contains("keeping the old");
        server.awaitLine("reloaded");
        assertThat(served(server)).containsExactly(early.certificate());
    }

    @Test
    void expiredIntermediateDoesNotReplaceAValidChain() throws Exception {
        Rig.Running server = rig.server("--reload-interval 20ms");
        Identity middle = Pki.authority("middle").expired().signedBy(Identity.CA);
        Identity leaf = Pki.host("localhost").keyOf(Identity.SERVER).signedBy(middle);
        Pki.write(rig.certificate, leaf.certificate(), middle.certificate());
        // On a busy machine the proxy may first find the file half written, and report that too.
        assertThat(server.awaitLine("CN=middle")).contains("keeping the old", "has expired");
        assertThat(served(server)).containsExactly(Identity.SERVER.certificate());
    }

    @Test
    void expiredCertificateInUseDoesNotBlockTheOthers() throws Exception {
        Pki.write(rig.file("old.pem"), Pki.host("old.example").expired().signedBy(Identity.CA));
        Rig.Running server = rig.server("--reload-interval 20ms --cert old.pem");
        assertThat(server.awaitLine("warning")).contains("old.pem", "has expired");
        Identity renewed = Pki.host("localhost").keyOf(Identity.SERVER).signedBy(Identity.CA);
        renewed.writeCertificate(rig.certificate);
        server.awaitLine("reloaded");
        assertThat(served(server)).containsExactly(renewed.certificate());
    }

    @Test
    void expiredCrossCertificateAtTheTopIsOnlyWarnedOf() throws Exception {
        Identity cross = Pki.named(Identity.CA).keyOf(Identity.CA).expired().signedBy(Identity.authority("old root"));
        Identity middle = Pki.authority("middle").signedBy(Identity.CA);
        Pki.write(
                rig.certificate,
                Pki.host("localhost").keyOf(Identity.SERVER).signedBy(middle).certificate(),
                middle.certificate(),
                cross.certificate());
        Rig.Running server = rig.server("--reload-interval 20ms --status 127.0.0.1:0");
        assertThat(server.awaitLine("warning")).contains("has expired", "pass it over");
        assertThat(server.get("/healthz")).contains(" 200 ");

        Identity renewed = Pki.host("localhost").keyOf(Identity.SERVER).signedBy(middle);
        Pki.write(rig.certificate, renewed.certificate(), middle.certificate(), cross.certificate());
        server.awaitLine("reloaded");
        assertThat(served(server)).containsExactly(renewed.certificate(), middle.certificate(), cross.certificate());
        rig.accept();
        rig.exchange(server, "-CAfile ca.pem -verify_return_error");
    }

    private Certificate[] served(Rig.Running server) throws IOException {
        return rig.tls(rig.connect(server.port()), Tls.V13).getSession().getPeerCertificates();
    }
}
