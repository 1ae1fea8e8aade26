package dev.biopair.proxy.keys;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Pki;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.proxy.report.SetupException;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Program;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;

/** The verdicts of the proxy and of OpenSSL on a chain, given trust.pem. */
abstract class TrustTestBase extends RigTestBase {
    static final Duration DAY = Duration.ofDays(1);

    Trust trust() throws SetupException {
        return trust(Purpose.CLIENTS);
    }

    Trust trust(Purpose purpose) throws SetupException {
        TlsFiles files = new TlsFiles(List.of(), List.of(), rig.file("trust.pem"), List.of(), new Password(null, ""));
        return files.read(Snapshot.of(files.paths()), purpose).trust();
    }

    String refusal(Identity... chain) throws SetupException {
        return refusal(
                Purpose.CLIENTS, Stream.of(chain).map(Identity::certificate).toList());
    }

    String refusal(Purpose purpose, List<X509Certificate> chain) throws SetupException {
        try {
            trust(purpose).check(chain.toArray(X509Certificate[]::new), null, Instant.now());
            return null;
        } catch (CertificateException e) {
            return e.getMessage();
        }
    }

    boolean openSslAccepts(String options, Identity... chain) throws Exception {
        return openSslRefusal(
                        "-purpose sslclient " + options,
                        Stream.of(chain).map(Identity::certificate).toList())
                == null;
    }

    String openSslRefusal(String options, List<X509Certificate> chain) throws Exception {
        Pki.write(rig.file("chain.pem"), chain.toArray());
        Program verify = rig.run(
                "openssl",
                "verify -no-CApath -no-CAstore -CAfile trust.pem -untrusted chain.pem " + options + " chain.pem");
        if (verify.awaitExit() == 0) {
            return null;
        }
        assertThat(verify.errors()).contains("verification failed");
        return verify.errors();
    }
}
