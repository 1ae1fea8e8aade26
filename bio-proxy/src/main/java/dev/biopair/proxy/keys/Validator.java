package dev.biopair.proxy.keys;

import java.io.IOException;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.Provider;
import java.security.cert.CertPathValidator;
import java.security.cert.CertStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.CollectionCertStoreParameters;
import java.security.cert.PKIXCertPathChecker;
import java.security.cert.PKIXParameters;
import java.security.cert.PKIXRevocationChecker;
import java.security.cert.TrustAnchor;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Date;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.misc.MiscObjectIdentifiers;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.CertificatePolicies;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.PolicyInformation;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cert.X509v3CertificateBuilder;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cert.jcajce.JcaX509CertificateHolder;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;

/** Bouncy Castle's PKIX validator. The JDK's takes any common name for a DNS name, and would download CRLs. */
final class Validator {
    /** Loaded with the files, and not during the first handshake. */
    private static final Provider PROVIDER = BouncyCastle.PROVIDER;

    private static final KeyPair STAND_IN_KEYS = newKeys();
    private static final PolicyInformation ANY_POLICY = new PolicyInformation(new ASN1ObjectIdentifier("2.5.29.32.0"));

    private final Map<X509Certificate, X509Certificate> standIns = new ConcurrentHashMap<>();

    /** Validates a path, leaf first, that ends with a trusted certificate. */
    void validate(List<X509Certificate> path, Instant now) throws GeneralSecurityException {
        X509Certificate top = path.get(path.size() - 1);
        List<X509Certificate> links = new ArrayList<>();
        for (int i = 0; i < path.size() - 1; i++) {
            links.add(Certificates.checkableWith(path.get(i), path.get(i + 1).getPublicKey()));
        }
        if (!standIns.containsKey(top)) {
            standIns.put(top, standInFor(top));
        }
        links.add(standIns.get(top));
        run(links, new TrustAnchor(top.getIssuerX500Principal(), STAND_IN_KEYS.getPublic(), null), List.of(), now);
    }

    /** Fails unless the issuer may sign these lists, and their scopes together cover the certificate. */
    static void requireCovered(
            X509Certificate certificate, X509Certificate issuer, List<RevocationList> lists, Instant now)
            throws GeneralSecurityException {
        run(
                List.of(Certificates.checkableWith(certificate, issuer.getPublicKey())),
                new TrustAnchor(issuer, null),
                lists,
                now);
    }

    private static void run(List<X509Certificate> links, TrustAnchor anchor, List<RevocationList> lists, Instant now)
            throws GeneralSecurityException {
        CertPathValidator validator = CertPathValidator.getInstance("PKIX", PROVIDER);
        PKIXParameters parameters = new PKIXParameters(Set.of(anchor));
        parameters.setDate(Date.from(now));
        parameters.setRevocationEnabled(false);
        parameters.addCertPathChecker(new KnownExtensions());
        if (!lists.isEmpty()) {
            PKIXRevocationChecker noOcsp = (PKIXRevocationChecker) validator.getRevocationChecker();
            noOcsp.setOptions(
                    Set.of(PKIXRevocationChecker.Option.PREFER_CRLS, PKIXRevocationChecker.Option.NO_FALLBACK));
            parameters.addCertPathChecker(noOcsp);
            parameters.addCertStore(CertStore.getInstance("Collection", new CollectionCertStoreParameters(lists)));
        }
        validator.validate(CertificateFactory.getInstance("X.509").generateCertPath(links), parameters);
    }

    /**
     * PKIX reduces a trust anchor to a name and a key, while OpenSSL enforces its constraints. So a copy, signed by a key
     * that never leaves this class, takes its place in the path.
     */
    private static X509Certificate standInFor(X509Certificate trusted) throws GeneralSecurityException {
        X509CertificateHolder real = new JcaX509CertificateHolder(trusted);
        X509v3CertificateBuilder copy = new X509v3CertificateBuilder(
                real.getIssuer(),
                BigInteger.ONE,
                real.getNotBefore(),
                real.getNotAfter(),
                real.getSubject(),
                real.getSubjectPublicKeyInfo());
        try {
            // An anchor has no say in policies, and one without any would end them for the whole path.
            copy.addExtension(Extension.certificatePolicies, false, new CertificatePolicies(ANY_POLICY));
            for (Object id : real.getExtensionOIDs()) {
                if (!id.equals(Extension.certificatePolicies) && !id.equals(Extension.policyConstraints)) {
                    copy.addExtension(real.getExtension((ASN1ObjectIdentifier) id));
                }
            }
            boolean oldRoot =
                    trusted.getKeyUsage() != null || (trusted.getVersion() == 1 && Certificates.isSelfIssued(trusted));
            if (oldRoot && !copy.hasExtension(Extension.basicConstraints)) {
                copy.addExtension(Extension.basicConstraints, true, new BasicConstraints(true));
            }
            return new JcaX509CertificateConverter()
                    .getCertificate(copy.build(
                            new JcaContentSignerBuilder("SHA256withECDSA").build(STAND_IN_KEYS.getPrivate())));
        } catch (IOException | OperatorCreationException e) {
            throw new CertificateException(e);
        }
    }

    private static KeyPair newKeys() {
        try {
            return KeyPairGenerator.getInstance("EC").generateKeyPair();
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException("every JDK has EC", e);
        }
    }

    /** Lets the extensions that {@link Purpose} and {@link Revocations} act on be critical. */
    private static final class KnownExtensions extends PKIXCertPathChecker {
        @Override
        public void init(boolean forward) {}

        @Override
        public boolean isForwardCheckingSupported() {
            return true;
        }

        @Override
        public Set<String> getSupportedExtensions() {
            return Set.of(
                    Extension.extendedKeyUsage.getId(),
                    MiscObjectIdentifiers.netscapeCertType.getId(),
                    Extension.cRLDistributionPoints.getId());
        }

        @Override
        public void check(Certificate certificate, Collection<String> unresolvedCriticalExtensions) {
            unresolvedCriticalExtensions.removeAll(getSupportedExtensions());
        }
    }
}
