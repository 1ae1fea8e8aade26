package dev.biopair.proxy.keys;

import static java.util.Objects.requireNonNullElse;

import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertPathBuilder;
import java.security.cert.CertStore;
import java.security.cert.CertificateException;
import java.security.cert.CollectionCertStoreParameters;
import java.security.cert.PKIXBuilderParameters;
import java.security.cert.PKIXCertPathBuilderResult;
import java.security.cert.TrustAnchor;
import java.security.cert.X509CRL;
import java.security.cert.X509CertSelector;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509ExtendedTrustManager;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.x509.Extension;
import org.jspecify.annotations.Nullable;

/**
 * The authorities, with all that their files say against them. The JDK reduces an authority to a name and a key, so its
 * dates, purposes and constraints are checked here, as are CRLs and OpenSSL's trust settings.
 */
final class Trust {
    private static final int MAX_INTERMEDIATES = 10;

    private final Purpose purpose;
    private final List<X509Certificate> listed;
    private final List<X509Certificate> rejected;
    private final List<X509Certificate> authorities;
    private final Revocations revocations;

    Trust(Purpose purpose, List<X509Certificate> listed, List<X509Certificate> rejected, List<X509CRL> lists)
            throws SetupException {
        this.purpose = purpose;
        this.listed = listed;
        this.rejected = rejected;
        authorities =
                listed.stream().filter(authority -> !isRejected(authority)).toList();
        revocations = new Revocations(lists, listed);
    }

    static List<X509Certificate> systemRoots() throws SetupException {
        try {
            return List.of(jdkManager(null).getAcceptedIssuers());
        } catch (GeneralSecurityException e) {
            throw new SetupException("cannot read the system's roots: " + Log.describe(e), e);
        }
    }

    List<X509Certificate> authorities() {
        return authorities;
    }

    /** The JDK's own checks, of the host name among others. */
    X509ExtendedTrustManager newJdkManager() throws GeneralSecurityException, IOException {
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        for (X509Certificate authority : authorities) {
            store.setCertificateEntry(String.valueOf(store.size()), authority);
        }
        return jdkManager(store);
    }

    List<String> warnings(Instant now) {
        List<String> warnings = new ArrayList<>(revocations.warnings(now));
        if (!rejected.isEmpty()) {
            warnings.add("trust settings reject " + rejected.size() + " of the authorities for " + purpose
                    + ", such as " + Certificates.describe(rejected.get(0)));
        }
        List<String> outOfDate = authorities.stream()
                .map(authority -> Certificates.outOfDate(authority, now))
                .filter(Objects::nonNull)
                .toList();
        if (!outOfDate.isEmpty()) {
            warnings.add("dates rule out " + outOfDate.size() + " of the authorities, such as: " + outOfDate.get(0));
        }
        return warnings;
    }

    void check(X509Certificate[] presented, Instant now) throws CertificateException {
        List<X509Certificate> path = pathOf(presented, now);
        for (int i = 0; i < path.size(); i++) {
            X509Certificate link = path.get(i);
            String outOfDate = Certificates.outOfDate(link, now);
            if (outOfDate != null) {
                throw new CertificateException("the certificate " + outOfDate);
            }
            if (isRejected(link) || !purpose.isAllowedBy(link)) {
                throw refusal(link, "is not trusted for " + purpose);
            }
            revocations.check(link, now);
            if (i > 0 && listed.contains(link)) {
                checkConstraints(link, path.subList(0, i));
            }
        }
    }

    /** A valid path from the leaf to an authority, and on through the listed authorities that vouch for that one. */
    private List<X509Certificate> pathOf(X509Certificate[] presented, Instant now) throws CertificateException {
        List<X509Certificate> path = new ArrayList<>();
        X509Certificate next = presented[0];
        if (!authorities.contains(next)) {
            PKIXCertPathBuilderResult built = build(presented);
            built.getCertPath().getCertificates().forEach(link -> path.add((X509Certificate) link));
            next = built.getTrustAnchor().getTrustedCert();
            // The JDK may have picked an expired copy of a root that was renewed.
            next = path.isEmpty() ? next : requireNonNullElse(listedIssuerOf(path, now), next);
        }
        while (next != null) {
            path.add(next);
            next = listedIssuerOf(path, now);
        }
        return path;
    }

    private PKIXCertPathBuilderResult build(X509Certificate[] presented) throws CertificateException {
        X509CertSelector leaf = new X509CertSelector();
        leaf.setCertificate(presented[0]);
        try {
            PKIXBuilderParameters parameters = new PKIXBuilderParameters(
                    authorities.stream()
                            .map(root -> new TrustAnchor(root, null))
                            .collect(Collectors.toSet()),
                    leaf);
            parameters.setRevocationEnabled(false);
            parameters.setMaxPathLength(MAX_INTERMEDIATES);
            parameters.addCertStore(
                    CertStore.getInstance("Collection", new CollectionCertStoreParameters(List.of(presented))));
            return (PKIXCertPathBuilderResult)
                    CertPathBuilder.getInstance("PKIX").build(parameters);
        } catch (GeneralSecurityException e) {
            throw new CertificateException(Log.describe(e), e);
        }
    }

    private @Nullable X509Certificate listedIssuerOf(List<X509Certificate> path, Instant now) {
        X509Certificate last = path.get(path.size() - 1);
        return listed.stream()
                .filter(other -> other.getSubjectX500Principal().equals(last.getIssuerX500Principal()))
                .filter(other -> path.stream().noneMatch(link -> isSameHolder(link, other)))
                .filter(other -> Certificates.isIssuedBy(last, other))
                .min(Comparator.comparing(other -> !Certificates.isValidAt(other, now)))
                .orElse(null);
    }

    private static void checkConstraints(X509Certificate authority, List<X509Certificate> below)
            throws CertificateException {
        boolean[] usage = authority.getKeyUsage();
        int keyCertSign = 5;
        if (usage != null && !usage[keyCertSign]) {
            throw refusal(authority, "may not sign certificates");
        }
        // Version 1 has no extensions to say that it is an authority.
        if (authority.getVersion() > 1 && authority.getBasicConstraints() < below.size() - 1) {
            throw refusal(authority, "may not head a chain of this length");
        }
        if (authority.hasUnsupportedCriticalExtension()) {
            throw refusal(authority, "has a critical extension that is not understood");
        }
        byte[] names = authority.getExtensionValue(Extension.nameConstraints.getId());
        if (names != null) {
            X509CertSelector permitted = new X509CertSelector();
            try {
                permitted.setNameConstraints(ASN1OctetString.getInstance(names).getOctets());
            } catch (IOException e) {
                throw new CertificateException(
                        "cannot read the name constraints of " + Certificates.describe(authority), e);
            }
            if (!below.stream().allMatch(permitted::match)) {
                throw refusal(authority, "has name constraints that this peer is outside of");
            }
        }
    }

    /** A rejection holds for every certificate of that name and key, whoever signed it. */
    private boolean isRejected(X509Certificate certificate) {
        return rejected.stream().anyMatch(other -> isSameHolder(certificate, other));
    }

    private static boolean isSameHolder(X509Certificate one, X509Certificate other) {
        return one.getSubjectX500Principal().equals(other.getSubjectX500Principal())
                && one.getPublicKey().equals(other.getPublicKey());
    }

    private static CertificateException refusal(X509Certificate certificate, String why) {
        return new CertificateException("the certificate " + Certificates.describe(certificate) + " " + why);
    }

    private static X509ExtendedTrustManager jdkManager(@Nullable KeyStore store) throws GeneralSecurityException {
        TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX");
        factory.init(store);
        return (X509ExtendedTrustManager) factory.getTrustManagers()[0];
    }
}
