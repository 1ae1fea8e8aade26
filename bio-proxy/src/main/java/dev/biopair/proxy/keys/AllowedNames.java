package dev.biopair.proxy.keys;

import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;

/** Which certificates get in: one whole name in any list is enough. With no names, all do. */
public record AllowedNames(List<String> commonNames, List<String> dnsNames, List<String> uris) {
    public static final AllowedNames ALL = new AllowedNames(List.of(), List.of(), List.of());

    public AllowedNames {
        dnsNames = dnsNames.stream().map(Certificates::normalHost).toList();
    }

    void check(X509Certificate leaf) throws CertificateException {
        if (!equals(ALL) && !hasAllowedName(leaf)) {
            List<String> others = Stream.concat(Certificates.uris(leaf).stream(), Certificates.dnsNames(leaf).stream())
                    .toList();
            throw Certificates.refusal(
                    leaf, "has no name that is allowed" + (others.isEmpty() ? "" : " among " + others));
        }
    }

    private boolean hasAllowedName(X509Certificate leaf) {
        // Programs disagree on which of several common names counts, so the target might read another.
        List<String> common = Certificates.commonNames(leaf);
        return (!common.isEmpty() && commonNames.containsAll(common))
                || !Collections.disjoint(dnsNames, Certificates.dnsNames(leaf))
                || !Collections.disjoint(uris, Certificates.uris(leaf));
    }
}
