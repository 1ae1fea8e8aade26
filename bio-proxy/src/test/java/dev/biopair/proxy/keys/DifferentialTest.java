package dev.biopair.proxy.keys;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Pki;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Random chains, constraints and CRLs, with {@code openssl verify} as the judge. */
class DifferentialTest extends TrustTestBase {
    private static final int FIRST_SEED = Integer.getInteger("differential.first", 0);
    private static final int SEEDS = Integer.getInteger("differential.seeds", 120);

    @Test
    @Timeout(3600)
    void reachesOpenSslsVerdict() throws Exception {
        List<String> disagreements = new ArrayList<>();
        int accepted = 0;
        for (int seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
            RandomPki pki = new RandomPki(seed);
            Pki.write(rig.file("trust.pem"), pki.trusted.toArray());
            Pki.write(rig.file("empty.pem"), pki.forOpenSsl.toArray());
            String theirs = openSslRefusal(
                    (pki.purpose == Purpose.CLIENTS ? "-purpose sslclient " : "-purpose sslserver ")
                            + (pki.rootListed
                                    ? "-crl_check_all -extended_crl -use_deltas -CRLfile empty.pem"
                                    : "-partial_chain"),
                    pki.presented);
            String ours = refusal(pki.purpose, pki.presented);
            if ((ours == null) != (theirs == null)) {
                disagreements.add("seed " + seed + ": ours " + ours + "; OpenSSL's "
                        + String.valueOf(theirs).replace('\n', ' ') + "\n");
            }
            accepted += theirs == null ? 1 : 0;
        }
        System.out.println("OpenSSL accepted " + accepted + " of " + SEEDS + " chains");
        assertThat(disagreements).isEmpty();
        assertThat(accepted).as("both verdicts are common").isBetween(SEEDS / 5, SEEDS - SEEDS / 5);
    }
}
