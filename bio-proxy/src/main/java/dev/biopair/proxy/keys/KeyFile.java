package dev.biopair.proxy.keys;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.StringReader;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.PrivateKey;
import java.security.cert.CRL;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.cert.X509CRL;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.openssl.PEMEncryptedKeyPair;
import org.bouncycastle.openssl.PEMKeyPair;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.openssl.X509TrustedCertificateBlock;
import org.bouncycastle.openssl.bc.BcPEMDecryptorProvider;
import org.bouncycastle.openssl.jcajce.JcaPEMKeyConverter;
import org.bouncycastle.pkcs.PKCS8EncryptedPrivateKeyInfo;

/** The keys and certificates in one file. Its content says what the format is; its name does not. */
final class KeyFile {
    private static final Set<String> PKCS7 = Set.of("PKCS7", "CMS", "PKCS #7 SIGNED DATA");
    private static final Set<String> CERTIFICATES = Set.of(Block.CERTIFICATE, "X509 CERTIFICATE", "X.509 CERTIFICATE");
    private static final Set<String> STORES = Set.of(Block.PKCS12, Block.JAVA_STORE);

    final Path path;
    private final List<Block> blocks;
    private final Decryption decryption;
    private final boolean empty;

    KeyFile(Path path, byte[] content, String password) throws SetupException {
        this.path = path;
        decryption = new Decryption(path, password);
        empty = content.length == 0;
        try {
            blocks = Block.split(content);
        } catch (IOException | RuntimeException e) {
            throw new SetupException("cannot read " + path + ": " + Log.describe(e), e);
        }
    }

    /** In the file's order. */
    List<X509Certificate> certificates() throws SetupException {
        List<Certificate> found = new ArrayList<>();
        try {
            CertificateFactory factory = CertificateFactory.getInstance("X.509");
            for (Block block : blocks) {
                if (STORES.contains(block.label())) {
                    for (byte[] stored : new Store(block, decryption).certificates()) {
                        found.add(factory.generateCertificate(new ByteArrayInputStream(stored)));
                    }
                } else if (block.label().equals(Block.TRUSTED_CERTIFICATE)) {
                    found.add(factory.generateCertificate(new ByteArrayInputStream(block.der())));
                } else if (CERTIFICATES.contains(block.label()) || PKCS7.contains(block.label())) {
                    found.addAll(factory.generateCertificates(new ByteArrayInputStream(block.der())));
                }
            }
        } catch (IOException | GeneralSecurityException | RuntimeException e) {
            throw new SetupException(
                    path + " holds a certificate that is damaged or of an unsupported kind: " + Log.describe(e), e);
        }
        return found.stream().distinct().map(X509Certificate.class::cast).toList();
    }

    /** Those of its certificates whose OpenSSL trust settings rule the purpose out. */
    List<X509Certificate> rejectedFor(Purpose purpose) throws SetupException {
        List<X509Certificate> found = new ArrayList<>();
        try {
            for (Block block : blocks) {
                if (block.label().equals(Block.TRUSTED_CERTIFICATE)) {
                    X509TrustedCertificateBlock parsed = new X509TrustedCertificateBlock(block.der());
                    if (purpose.isRuledOutBy(parsed.getTrustBlock())) {
                        found.add(new JcaX509CertificateConverter().getCertificate(parsed.getCertificateHolder()));
                    }
                }
            }
        } catch (IOException | GeneralSecurityException | RuntimeException e) {
            throw new SetupException(path + " holds a certificate with damaged trust settings", e);
        }
        return found;
    }

    List<RevocationList> revocationLists() throws SetupException {
        List<RevocationList> found = new ArrayList<>();
        try {
            for (Block block : blocks) {
                if (block.label().endsWith("CRL")) {
                    found.add(RevocationList.parse(path, block.der()));
                } else if (PKCS7.contains(block.label())) {
                    for (CRL list : CertificateFactory.getInstance("X.509")
                            .generateCRLs(new ByteArrayInputStream(block.der()))) {
                        found.add(RevocationList.parse(path, ((X509CRL) list).getEncoded()));
                    }
                }
            }
        } catch (IOException | GeneralSecurityException | RuntimeException e) {
            throw new SetupException(path + " holds a damaged CRL", e);
        }
        return found;
    }

    List<PrivateKey> keys() throws SetupException {
        List<PrivateKey> found = new ArrayList<>();
        JcaPEMKeyConverter converter =
                new JcaPEMKeyConverter().setAlgorithmMapping(X9ObjectIdentifiers.id_ecPublicKey, "EC");
        try {
            for (Block block : blocks) {
                if (block.label().equals("OPENSSH PRIVATE KEY")) {
                    throw new SetupException(path + " is an OpenSSH key; convert it with ssh-keygen -p -m PKCS8");
                } else if (block.label().endsWith("PRIVATE KEY")) {
                    found.add(converter.getPrivateKey(parseKey(block)));
                } else if (STORES.contains(block.label())) {
                    for (PrivateKeyInfo key : new Store(block, decryption).keys()) {
                        found.add(converter.getPrivateKey(key));
                    }
                }
            }
        } catch (IOException | GeneralSecurityException | RuntimeException e) {
            // A parser's own message could quote the key.
            throw new SetupException(path + " holds a private key that is damaged or of an unsupported kind", e);
        }
        return found;
    }

    private PrivateKeyInfo parseKey(Block block) throws IOException, SetupException {
        Object parsed;
        try (PEMParser parser = new PEMParser(new StringReader(block.pem()))) {
            parsed = parser.readObject();
        }
        if (parsed instanceof PrivateKeyInfo key) {
            return key;
        }
        if (parsed instanceof PEMKeyPair pair) {
            return pair.getPrivateKeyInfo();
        }
        if (parsed instanceof PEMEncryptedKeyPair pair) {
            // OpenSSL derives this key from UTF-8, and Bouncy Castle from each char's low byte.
            return decryption.open(password -> pair.decryptKeyPair(
                            new BcPEMDecryptorProvider(new String(password.getBytes(UTF_8), ISO_8859_1).toCharArray()))
                    .getPrivateKeyInfo());
        }
        PKCS8EncryptedPrivateKeyInfo key = (PKCS8EncryptedPrivateKeyInfo) parsed;
        return decryption.open(password -> key.decryptPrivateKeyInfo(Decryption.pkcs(password)));
    }

    /** The labels of its blocks that are neither keys nor certificates. */
    List<String> otherLabels() {
        return blocks.stream()
                .map(Block::label)
                .filter(label -> !label.matches(".*(CERTIFICATE|PRIVATE KEY)|EC PARAMETERS")
                        && !PKCS7.contains(label)
                        && !STORES.contains(label))
                .distinct()
                .toList();
    }

    /** The fault to report if the file has none of what it was given for. */
    SetupException lacks(String what) {
        if (blocks.isEmpty()) {
            return new SetupException(path
                    + (empty
                            ? " is empty"
                            : " holds no key or certificate, nor a CRL, in PEM, DER or PKCS#12 form, or is cut short"));
        }
        String labels = blocks.stream().map(Block::label).distinct().collect(Collectors.joining(", "));
        return new SetupException(path + " holds no " + what + " (found: " + labels + ")");
    }
}
