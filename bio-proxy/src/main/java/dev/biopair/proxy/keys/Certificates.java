package dev.biopair.proxy.keys;

import static java.util.Objects.requireNonNullElse;

import dev.biopair.proxy.report.Log;
import java.security.GeneralSecurityException;
import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.bouncycastle.asn1.ASN1String;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x500.style.BCStyle;
import org.bouncycastle.asn1.x509.GeneralName;
import org.jspecify.annotations.Nullable;

/** Questions about one certificate. */
public final class Certificates {
    private Certificates() {}

    public static List<String> commonNames(X509Certificate certificate) {
        X500Name subject =
                X500Name.getInstance(certificate.getSubjectX500Principal().getEncoded());
        return Stream.of(subject.getRDNs())
                .flatMap(part -> Stream.of(part.getTypesAndValues()))
                .filter(attribute -> attribute.getType().equals(BCStyle.CN))
                .flatMap(attribute ->
                        attribute.getValue() instanceof ASN1String text ? Stream.of(text.getString()) : Stream.empty())
                .toList();
    }

    /** As {@link #normalHost} writes them. */
    static List<String> dnsNames(X509Certificate certificate) {
        return alternativeNames(certificate, GeneralName.dNSName).stream()
                .map(Certificates::normalHost)
                .toList();
    }

    static List<String> uris(X509Certificate certificate) {
        return alternativeNames(certificate, GeneralName.uniformResourceIdentifier);
    }

    /** In lower case, and without the root's dot. */
    static String normalHost(String name) {
        return (name.endsWith(".") ? name.substring(0, name.length() - 1) : name).toLowerCase(Locale.ROOT);
    }

    /** A name is not enough: an authority keeps its name when it changes its key. */
    static boolean isIssuedBy(X509Certificate certificate, X509Certificate issuer) {
        if (!certificate.getIssuerX500Principal().equals(issuer.getSubjectX500Principal())) {
            return false;
        }
        try {
            certificate.verify(issuer.getPublicKey());
            return true;
        } catch (GeneralSecurityException e) {
            return false;
        }
    }

    static boolean isValidAt(X509Certificate certificate, Instant time) {
        return outOfDate(certificate, time) == null;
    }

    /** A phrase that says why it is not valid at that time, or null if it is. */
    static @Nullable String outOfDate(X509Certificate certificate, Instant time) {
        Instant start = certificate.getNotBefore().toInstant();
        Instant end = certificate.getNotAfter().toInstant();
        if (time.isBefore(start)) {
            return describe(certificate) + " is not valid yet (from " + start + ")";
        }
        return time.isAfter(end) ? describe(certificate) + " has expired (on " + end + ")" : null;
    }

    static String describe(X509Certificate certificate) {
        return Log.quote(certificate.getSubjectX500Principal().getName());
    }

    private static List<String> alternativeNames(X509Certificate certificate, int type) {
        try {
            Collection<List<?>> names = requireNonNullElse(certificate.getSubjectAlternativeNames(), List.of());
            return names.stream()
                    .filter(name -> name.get(0).equals(type))
                    .map(name -> (String) name.get(1))
                    .toList();
        } catch (CertificateParsingException e) {
            return List.of();
        }
    }
}
