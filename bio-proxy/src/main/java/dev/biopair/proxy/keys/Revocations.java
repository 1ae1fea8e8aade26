package dev.biopair.proxy.keys;

import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import java.security.GeneralSecurityException;
import java.security.cert.CertificateException;
import java.security.cert.X509CRL;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import javax.security.auth.x500.X500Principal;

/** The CRLs that the operator gave. An authority that has none here has revoked nothing. */
final class Revocations {
    private final Map<X500Principal, List<X509CRL>> byIssuer;

    /** A list in the name of one of the authorities must be signed by it. Any list can only refuse peers. */
    Revocations(List<X509CRL> lists, List<X509Certificate> authorities) throws SetupException {
        for (X509CRL list : lists) {
            List<X509Certificate> named = authorities.stream()
                    .filter(authority -> authority.getSubjectX500Principal().equals(list.getIssuerX500Principal()))
                    .toList();
            if (!named.isEmpty() && named.stream().noneMatch(authority -> isSignedBy(list, authority))) {
                throw new SetupException(describe(list.getIssuerX500Principal()) + " is not signed by that authority");
            }
        }
        byIssuer = lists.stream().collect(Collectors.groupingBy(X509CRL::getIssuerX500Principal));
    }

    void check(X509Certificate certificate, Instant now) throws CertificateException {
        if (byIssuer.values().stream().flatMap(List::stream).anyMatch(list -> list.isRevoked(certificate))) {
            throw new CertificateException("the certificate " + Certificates.describe(certificate) + " is revoked");
        }
        if (isStale(certificate.getIssuerX500Principal(), now)) {
            throw new CertificateException(describe(certificate.getIssuerX500Principal()) + " has expired");
        }
    }

    List<String> warnings(Instant now) {
        return byIssuer.keySet().stream()
                .filter(issuer -> isStale(issuer, now))
                .map(issuer -> describe(issuer) + " has expired, so that authority's certificates are refused")
                .toList();
    }

    /** Past its next update, a list no longer says that a certificate is good. */
    private boolean isStale(X500Principal issuer, Instant now) {
        List<X509CRL> lists = byIssuer.get(issuer);
        return lists != null
                && lists.stream()
                        .map(X509CRL::getNextUpdate)
                        .allMatch(next -> next != null && next.toInstant().isBefore(now));
    }

    private static boolean isSignedBy(X509CRL list, X509Certificate authority) {
        try {
            list.verify(authority.getPublicKey());
            return true;
        } catch (GeneralSecurityException e) {
            return false;
        }
    }

    private static String describe(X500Principal issuer) {
        return "the CRL of " + Log.quote(issuer.getName());
    }
}
