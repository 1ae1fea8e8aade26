package dev.biopair.proxy;

import dev.biopair.testkit.Identity;
import java.io.IOException;
import java.io.StringWriter;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.cert.X509CRL;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Date;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.AuthorityKeyIdentifier;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.CRLDistPoint;
import org.bouncycastle.asn1.x509.CRLReason;
import org.bouncycastle.asn1.x509.DistributionPoint;
import org.bouncycastle.asn1.x509.DistributionPointName;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.SubjectKeyIdentifier;
import org.bouncycastle.cert.X509v2CRLBuilder;
import org.bouncycastle.cert.jcajce.JcaX509CRLConverter;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cert.jcajce.JcaX509v2CRLBuilder;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.openssl.jcajce.JcaPEMWriter;
import org.bouncycastle.openssl.jcajce.JcaPKCS8Generator;
import org.bouncycastle.operator.ContentSigner;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;

/** A certificate in the making, for tests that need more than {@link Identity} makes. */
public final class Pki {
    private static final AtomicLong SERIAL = new AtomicLong(1_000_000);

    private final X500Name subject;
    private final Map<ASN1ObjectIdentifier, ASN1Encodable> extensions = new LinkedHashMap<>();
    private final List<GeneralName> names = new ArrayList<>();
    private Instant start = Instant.now().minus(Duration.ofDays(2));
    private Instant end = Instant.now().plus(Duration.ofDays(7));
    private final Set<ASN1ObjectIdentifier> notCritical = new HashSet<>();
    private KeyPair keys;
    private boolean keyIds;

    private Pki(X500Name subject, boolean authority) throws GeneralSecurityException {
        this.subject = subject;
        KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
        generator.initialize(256);
        keys = generator.generateKeyPair();
        extensions.put(Extension.basicConstraints, new BasicConstraints(authority));
    }

    public static Pki authority(String name) throws GeneralSecurityException {
        return new Pki(new X500Name("CN=" + name), true);
    }

    /** An authority with the other's name, and a new key. */
    public static Pki named(Identity other) throws GeneralSecurityException {
        return new Pki(
                X500Name.getInstance(
                        other.certificate().getSubjectX500Principal().getEncoded()),
                true);
    }

    public static Pki leaf(String subject) throws GeneralSecurityException {
        return new Pki(new X500Name(subject), false);
    }

    public static Pki host(String name) throws GeneralSecurityException {
        return leaf("CN=" + name).dns(name);
    }

    public Pki dns(String name) {
        names.add(new GeneralName(GeneralName.dNSName, name));
        return this;
    }

    public Pki uri(String uri) {
        names.add(new GeneralName(GeneralName.uniformResourceIdentifier, uri));
        return this;
    }

    public Pki with(ASN1ObjectIdentifier extension, ASN1Encodable value) {
        extensions.put(extension, value);
        return this;
    }

    /** Adds an extension that is not critical. */
    public Pki withOptional(ASN1ObjectIdentifier extension, ASN1Encodable value) {
        notCritical.add(extension);
        return with(extension, value);
    }

    public Pki without(ASN1ObjectIdentifier extension) {
        extensions.remove(extension);
        return this;
    }

    public Pki name(GeneralName name) {
        names.add(name);
        return this;
    }

    public Pki withKeyIds() {
        keyIds = true;
        return this;
    }

    public static CRLDistPoint distributedAt(String uri) {
        GeneralNames names = new GeneralNames(new GeneralName(GeneralName.uniformResourceIdentifier, uri));
        return new CRLDistPoint(
                new DistributionPoint[] {new DistributionPoint(new DistributionPointName(names), null, null)});
    }

    static byte[] keyId(PublicKey key) {
        byte[] encoded = key.getEncoded();
        return Arrays.copyOfRange(encoded, encoded.length - 20, encoded.length);
    }

    public Pki keyOf(Identity other) {
        keys = new KeyPair(other.certificate().getPublicKey(), other.key());
        return this;
    }

    public Pki validFrom(Instant time) {
        start = time;
        return this;
    }

    public Pki validUntil(Instant time) {
        end = time;
        return this;
    }

    public Pki expired() {
        return validUntil(Instant.now().minus(Duration.ofDays(1)));
    }

    public Identity selfSigned() throws Exception {
        return sign(subject, keys.getPrivate(), keys.getPublic());
    }

    public Identity signedBy(Identity issuer) throws Exception {
        return sign(
                X500Name.getInstance(
                        issuer.certificate().getSubjectX500Principal().getEncoded()),
                issuer.key(),
                issuer.certificate().getPublicKey());
    }

    public static X509CRL revocationList(Identity issuer, Duration untilNext, Identity... revoked) throws Exception {
        Date issued = Date.from(Instant.now().minus(Duration.ofDays(2)));
        X509v2CRLBuilder list = new JcaX509v2CRLBuilder(issuer.certificate(), issued)
                .setNextUpdate(Date.from(Instant.now().plus(untilNext)));
        for (Identity identity : revoked) {
            list.addCRLEntry(identity.certificate().getSerialNumber(), issued, CRLReason.keyCompromise);
        }
        return new JcaX509CRLConverter().getCRL(list.build(signer(issuer.key())));
    }

    /** Writes certificates, CRLs and keys as PEM. An identity stands for its certificate and its key. */
    public static Path write(Path file, Object... objects) throws IOException {
        StringWriter text = new StringWriter();
        try (JcaPEMWriter pem = new JcaPEMWriter(text)) {
            for (Object object : objects) {
                if (object instanceof Identity identity) {
                    pem.writeObject(identity.certificate());
                    pem.writeObject(new JcaPKCS8Generator(identity.key(), null));
                } else {
                    pem.writeObject(object);
                }
            }
        }
        return Files.writeString(file, text.toString());
    }

    private Identity sign(X500Name issuer, PrivateKey issuerKey, PublicKey issuerPublicKey) throws Exception {
        if (keyIds) {
            withOptional(Extension.subjectKeyIdentifier, new SubjectKeyIdentifier(keyId(keys.getPublic())));
            withOptional(Extension.authorityKeyIdentifier, new AuthorityKeyIdentifier(keyId(issuerPublicKey)));
        }
        JcaX509v3CertificateBuilder builder = new JcaX509v3CertificateBuilder(
                issuer,
                BigInteger.valueOf(SERIAL.incrementAndGet()),
                Date.from(start),
                Date.from(end),
                subject,
                keys.getPublic());
        for (Map.Entry<ASN1ObjectIdentifier, ASN1Encodable> extension : extensions.entrySet()) {
            builder.addExtension(extension.getKey(), !notCritical.contains(extension.getKey()), extension.getValue());
        }
        if (!names.isEmpty()) {
            builder.addExtension(
                    Extension.subjectAlternativeName, false, new GeneralNames(names.toArray(GeneralName[]::new)));
        }
        return new Identity(
                keys.getPrivate(), new JcaX509CertificateConverter().getCertificate(builder.build(signer(issuerKey))));
    }

    static ContentSigner signer(PrivateKey key) throws Exception {
        return new JcaContentSignerBuilder("SHA256withECDSA").build(key);
    }
}
