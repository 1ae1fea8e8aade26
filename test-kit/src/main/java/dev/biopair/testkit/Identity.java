package dev.biopair.testkit;

import java.io.IOException;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.PrivateKey;
import java.security.SecureRandom;
import java.security.cert.CertificateEncodingException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Date;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.DEROctetString;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;

/** A throw-away key with its certificate, made when the tests run so that none is stored or expires. */
public record Identity(PrivateKey key, X509Certificate certificate) {
    private static final String SIGNATURE = "SHA256withECDSA";
    private static final AtomicLong SERIAL = new AtomicLong();

    private static final ASN1ObjectIdentifier EXAMPLE_OID = new ASN1ObjectIdentifier("2.999.1");

    /** The authority that signs the other constants. */
    public static final Identity CA = authority("bio-pair test CA");

    /** Valid for localhost and 127.0.0.1. */
    public static final Identity SERVER = CA.issue("localhost");

    public static final Identity CLIENT = CA.issue("client");

    /** Like {@link #SERVER}, with a certificate of over 20 KiB: more than one record, and more than the default pair. */
    public static final Identity LARGE_SERVER = CA.issue("localhost", "EC", 21_000);

    /** Makes a self-signed authority. */
    public static Identity authority(String name) {
        return authority(name, SIGNATURE);
    }

    /** The same, signed with this variant of ECDSA. */
    public static Identity authority(String name, String signature) {
        KeyPair keys = newKeys("EC");
        X500Name subject = new X500Name("CN=" + name);
        return new Identity(
                keys.getPrivate(), sign(subject, keys.getPrivate(), subject, keys, List.of(), 0, signature));
    }

    /** A self-signed identity that is the same on every run. Its short RSA key makes handshakes quick, and of one length. */
    public static Identity reproducible() {
        try {
            SecureRandom seeded = SecureRandom.getInstance("SHA1PRNG");
            seeded.setSeed(1);
            KeyPairGenerator generator = KeyPairGenerator.getInstance("RSA");
            generator.initialize(1024, seeded);
            KeyPair keys = generator.generateKeyPair();
            X500Name name = new X500Name("CN=localhost");
            JcaX509v3CertificateBuilder builder = new JcaX509v3CertificateBuilder(
                    name,
                    BigInteger.ONE,
                    Date.from(Instant.EPOCH),
                    Date.from(Instant.parse("2999-01-01T00:00:00Z")),
                    name,
                    keys.getPublic());
            return new Identity(keys.getPrivate(), build(builder, "SHA256withRSA", keys.getPrivate()));
        } catch (GeneralSecurityException | OperatorCreationException e) {
            throw new IllegalStateException(e);
        }
    }

    /** Issues a P-256 certificate for a host. One for localhost also names 127.0.0.1. */
    public Identity issue(String host) {
        return issue(host, "EC", 0);
    }

    /** Issues a certificate with an "EC" or "RSA" key, grown by {@code padding} bytes that do not compress. */
    public Identity issue(String host, String algorithm, int padding) {
        List<GeneralName> names = new ArrayList<>(List.of(new GeneralName(GeneralName.dNSName, host)));
        if (host.equals("localhost")) {
            names.add(new GeneralName(GeneralName.iPAddress, "127.0.0.1"));
        }
        KeyPair keys = newKeys(algorithm);
        X500Name issuer =
                X500Name.getInstance(certificate.getSubjectX500Principal().getEncoded());
        return new Identity(
                keys.getPrivate(), sign(issuer, key, new X500Name("CN=" + host), keys, names, padding, SIGNATURE));
    }

    /** Writes the certificate as PEM and returns the file. */
    public Path writeCertificate(Path file) throws IOException, CertificateEncodingException {
        return writePem(file, "CERTIFICATE", certificate.getEncoded());
    }

    /** Writes the key as PKCS#8 PEM and returns the file. */
    public Path writeKey(Path file) throws IOException {
        return writePem(file, "PRIVATE KEY", key.getEncoded());
    }

    private static Path writePem(Path file, String label, byte[] der) throws IOException {
        String body = Base64.getMimeEncoder(64, new byte[] {'\n'}).encodeToString(der);
        return Files.writeString(file, "-----BEGIN " + label + "-----\n" + body + "\n-----END " + label + "-----\n");
    }

    private static KeyPair newKeys(String algorithm) {
        try {
            KeyPairGenerator generator = KeyPairGenerator.getInstance(algorithm);
            generator.initialize(algorithm.equals("EC") ? 256 : 2048);
            return generator.generateKeyPair();
        } catch (GeneralSecurityException e) {
            throw new IllegalStateException(e);
        }
    }

    private static X509Certificate sign(
            X500Name issuer,
            PrivateKey issuerKey,
            X500Name subject,
            KeyPair keys,
            List<GeneralName> names,
            int padding,
            String signature) {
        Instant now = Instant.now();
        JcaX509v3CertificateBuilder builder = new JcaX509v3CertificateBuilder(
                issuer,
                BigInteger.valueOf(SERIAL.incrementAndGet()),
                Date.from(now.minus(Duration.ofDays(1))),
                Date.from(now.plus(Duration.ofDays(7))),
                subject,
                keys.getPublic());
        try {
            builder.addExtension(Extension.basicConstraints, true, new BasicConstraints(names.isEmpty()));
            if (padding > 0) {
                builder.addExtension(EXAMPLE_OID, false, new DEROctetString(Payloads.random(padding, padding)));
            }
            if (!names.isEmpty()) {
                builder.addExtension(
                        Extension.subjectAlternativeName, false, new GeneralNames(names.toArray(new GeneralName[0])));
            }
            return build(builder, signature, issuerKey);
        } catch (IOException | GeneralSecurityException | OperatorCreationException e) {
            throw new IllegalStateException(e);
        }
    }

    private static X509Certificate build(JcaX509v3CertificateBuilder builder, String algorithm, PrivateKey issuerKey)
            throws GeneralSecurityException, OperatorCreationException {
        return new JcaX509CertificateConverter()
                .getCertificate(builder.build(new JcaContentSignerBuilder(algorithm).build(issuerKey)));
    }
}
