package dev.biopair.proxy.keys;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Identity;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Under TLS 1.3, OpenSSL sends its verdict on our certificate in clear, where the engines expect an encrypted record. */
class AlertTest extends RigTestBase {
    @ParameterizedTest
    @ValueSource(strings = {"--tcnative", "--no-tcnative"})
    void clientThatDistrustsUsIsLoggedByItsAlert(String engine) throws Exception {
        Identity.authority("other").writeCertificate(rig.file("other.pem"));
        Rig.Running server = rig.server(engine);
        assertThat(rig.openSslClient(server, "-tls1_3 -CAfile other.pem -verify_return_error")
                        .awaitExit())
                .isNotZero();
        assertThat(server.awaitConnection(1)).contains("handshake failed", "unknown_ca");
    }
}
