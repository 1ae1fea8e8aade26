package dev.biopair.proxy.keys;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Pki;
import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Which of OpenSSL's clients get in. */
@ParameterizedClass
@ValueSource(strings = {"--tcnative", "--no-tcnative"})
class AdmissionTest extends RigTestBase {
    private static final String ALLOW = " --cacert ca.pem --allow-cn alice --allow-cn bob --allow-dns API.example."
            + " --allow-uri spiffe://example/web";

    @Parameter
    String engine;

    @Test
    void onlyWholeNamesOfTheRightKindGetIn() throws Exception {
        Rig.Running server = rig.server(engine + ALLOW);
        for (Pki stranger : List.of(
                Pki.leaf("CN=alice2"),
                Pki.leaf("CN=Alice"),
                Pki.leaf("O=x\\,CN\\=alice"),
                Pki.leaf("CN=alice,CN=root"),
                Pki.leaf("CN=api.example"),
                Pki.leaf("CN=x").dns("alice").dns("*.example").dns("x.api.example"),
                Pki.leaf("CN=x").uri("spiffe://example/web/admin"))) {
            assertRefused(server, stranger.signedBy(Identity.CA), "", "no name that is allowed");
        }
        rig.assertTargetNotDialled();
        for (Pki friend : List.of(
                Pki.leaf("O=x,CN=bob"),
                Pki.leaf("CN=x").dns("other").dns("api.EXAMPLE"),
                Pki.leaf("O=x").uri("spiffe://example/web"))) {
            Pki.write(rig.file("me.pem"), friend.signedBy(Identity.CA));
            rig.exchange(server, "-cert me.pem");
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"-tls1_2", "-tls1_3"})
    void ticketResumesUntilANewCrlRevokesItsHolder(String version) throws Exception {
        Identity alice = Pki.leaf("CN=alice").signedBy(Identity.CA);
        Pki.write(rig.file("me.pem"), alice);
        Pki.write(rig.file("crl.pem"), Pki.revocationList(Identity.CA, Duration.ofDays(1)));
        Rig.Running server = rig.server(engine + ALLOW + " --crl crl.pem --reload-interval 20ms");
        assertThat(rig.exchange(server, version + " -cert me.pem -sess_out session.pem"))
                .contains("TLS session ticket:");
        assertThat(rig.exchange(server, version + " -sess_in session.pem")).contains("Reused,");
        assertThat(server.awaitConnection(2)).contains("peer=\"CN=alice\"");

        Pki.write(rig.file("crl.pem"), Pki.revocationList(Identity.CA, Duration.ofDays(1), alice));
        server.awaitLine("reloaded");
        assertRefused(server, alice, version + " -sess_in session.pem", "is revoked");
        rig.assertTargetNotDialled();
    }

    @Test
    void resumedSessionIsCheckedAgain() throws Exception {
        Rig.Running server = rig.server(engine + ALLOW);
        Instant end = Instant.now().plusSeconds(4).truncatedTo(ChronoUnit.SECONDS);
        Identity alice = Pki.leaf("CN=alice").validUntil(end).signedBy(Identity.CA);
        Pki.write(rig.file("me.pem"), alice);
        rig.exchange(server, "-cert me.pem -sess_out session.pem");
        server.awaitConnection(1);
        Await.until("it has expired", () -> Instant.now().isAfter(end));
        assertRefused(server, alice, "-sess_in session.pem", "resumed session");
        rig.assertTargetNotDialled();
    }

    private void assertRefused(Rig.Running server, Identity client, String options, String cause) throws Exception {
        int before = server.connections().size();
        Pki.write(rig.file("me.pem"), client);
        rig.openSslClient(server, "-cert me.pem " + options).awaitExit();
        assertThat(server.awaitConnection(before + 1)).contains("end=cut", cause);
    }
}
