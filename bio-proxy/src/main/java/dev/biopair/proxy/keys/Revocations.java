package dev.biopair.proxy.keys;

import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import java.security.GeneralSecurityException;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.bouncycastle.asn1.x509.IssuingDistributionPoint;
import org.jspecify.annotations.Nullable;

/** Chooses among the operator's CRLs, and leaves their scopes to the validator. A key with no CRL has revoked nothing. */
final class Revocations {
    private static final Comparator<RevocationList> BY_AGE =
            Comparator.comparing(RevocationList::getThisUpdate).thenComparing(list -> list.number);

    private final List<RevocationList> lists;
    private final List<X509Certificate> authorities;

    Revocations(List<RevocationList> lists, List<X509Certificate> authorities) throws SetupException {
        this.lists = lists;
        this.authorities = authorities;
        for (RevocationList list : lists) {
            if (list.scope != null && list.scope.isIndirectCRL()) {
                throw new SetupException(list + " is an indirect CRL, which is not supported");
            }
            if (list.baseNumber != null && lists.stream().noneMatch(base -> base.isBaseOf(list))) {
                throw new SetupException(list + " is a delta CRL, and its base is missing");
            }
            if (isOfUnknownKey(list)
                    && named(list)
                            .anyMatch(authority ->
                                    Certificates.namesKeyOf(list, authority).orElse(false))) {
                throw new SetupException(list + " is not signed by that authority");
            }
        }
    }

    /** The path must be valid otherwise. */
    void check(List<X509Certificate> path, Instant now) throws CertificateException {
        for (int i = 0; i < path.size() - 1; i++) {
            check(path.get(i), path.get(i + 1), now);
        }
        // The top's issuer may be unknown, and then only key identifiers tell its lists from another key's.
        X509Certificate top = path.get(path.size() - 1);
        List<RevocationList> above = lists.stream()
                .filter(list -> list.getIssuerX500Principal().equals(top.getIssuerX500Principal()))
                .filter(list -> Certificates.isSelfIssued(top)
                        ? list.isSignedBy(top.getPublicKey())
                        : Stream.of(list, top)
                                        .flatMap(signed -> Certificates.signersKeyId(signed).stream())
                                        .distinct()
                                        .count()
                                < 2)
                .toList();
        if (newest(above, now).stream().anyMatch(list -> revokes(list, above, top))) {
            throw Certificates.refusal(top, "is revoked");
        }
    }

    List<String> warnings(Instant now) {
        List<String> warnings = new ArrayList<>();
        for (RevocationList list : lists) {
            if (isOfUnknownKey(list)) {
                warnings.add(list + " is not signed by a listed key of that authority");
            } else if (list.baseNumber == null
                    && lists.stream().noneMatch(other -> other.isCompleteInSeriesOf(list) && other.isCurrent(now))) {
                warnings.add(list.outOfDate(now) + ", so the certificates that it covers are refused");
            }
        }
        return warnings;
    }

    private void check(X509Certificate certificate, X509Certificate issuer, Instant now) throws CertificateException {
        List<RevocationList> claimed =
                lists.stream().filter(list -> mayBeOf(list, issuer)).toList();
        List<RevocationList> signed = claimed.stream()
                .filter(list -> list.isSignedBy(issuer.getPublicKey()))
                .toList();
        List<RevocationList> current = newest(signed, now);
        for (RevocationList list : current) {
            // A list for some reasons covers no certificate by itself.
            boolean partial = list.scope != null && list.scope.getOnlySomeReasons() != null;
            if (revokes(list, signed, certificate)
                    && (partial || gap(certificate, issuer, List.of(list), now) == null)) {
                throw Certificates.refusal(certificate, "is revoked by " + list);
            }
        }
        String gap = claimed.isEmpty() ? null : gap(certificate, issuer, current, now);
        if (gap != null) {
            throw Certificates.refusal(
                    certificate,
                    "has no usable CRL: "
                            + signed.stream()
                                    .filter(list -> !list.isCurrent(now))
                                    .findFirst()
                                    .map(list -> list.outOfDate(now))
                                    .orElse(claimed.get(0) + gap));
        }
    }

    /** Why the lists say nothing of the certificate, or null. */
    private static @Nullable String gap(
            X509Certificate certificate, X509Certificate issuer, List<RevocationList> current, Instant now) {
        if (current.isEmpty()) {
            return " is not signed by its issuer's key";
        }
        try {
            Validator.requireCovered(certificate, issuer, current, now);
            return null;
        } catch (GeneralSecurityException e) {
            return " does not cover it (" + Log.describe(e) + ")";
        }
    }

    /** An authority keeps its name when it changes its key. A list that cannot be shown to be another key's may be damaged. */
    private boolean mayBeOf(RevocationList list, X509Certificate issuer) {
        return list.getIssuerX500Principal().equals(issuer.getSubjectX500Principal())
                && (list.isSignedBy(issuer.getPublicKey())
                        || (Certificates.namesKeyOf(list, issuer).orElse(true)
                                && named(list).noneMatch(other -> list.isSignedBy(other.getPublicKey()))));
    }

    private boolean isOfUnknownKey(RevocationList list) {
        return named(list).findAny().isPresent()
                && named(list).noneMatch(authority -> list.isSignedBy(authority.getPublicKey()));
    }

    private Stream<X509Certificate> named(RevocationList list) {
        return authorities.stream()
                .filter(authority -> authority.getSubjectX500Principal().equals(list.getIssuerX500Principal()));
    }

    /** The latest complete list of each scope. The validator would take any that is current. */
    private static List<RevocationList> newest(List<RevocationList> ofOneKey, Instant now) {
        Map<Optional<IssuingDistributionPoint>, RevocationList> byScope = new LinkedHashMap<>();
        ofOneKey.stream()
                .filter(list -> list.baseNumber == null && list.isCurrent(now))
                .sorted(BY_AGE)
                .forEach(list -> byScope.put(Optional.ofNullable(list.scope), list));
        return List.copyOf(byScope.values());
    }

    private static boolean revokes(RevocationList base, List<RevocationList> ofOneKey, X509Certificate certificate) {
        return ofOneKey.stream()
                .filter(base::isBaseOf)
                .filter(delta -> delta.number.compareTo(base.number) > 0)
                .max(BY_AGE)
                .flatMap(delta -> delta.verdictOn(certificate))
                .or(() -> base.verdictOn(certificate))
                .orElse(false);
    }
}
