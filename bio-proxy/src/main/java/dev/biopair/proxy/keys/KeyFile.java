package dev.biopair.proxy.keys;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.biopair.proxy.report.SetupException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.StringReader;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.PrivateKey;
import java.security.UnrecoverableKeyException;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.cert.X509CRL;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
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
import org.bouncycastle.pkcs.PKCSException;
import org.bouncycastle.pkcs.jcajce.JcePKCSPBEInputDecryptorProviderBuilder;

/** The keys and certificates in one file. Its content says what the format is; its name does not. */
final class KeyFile {
    private final Path path;
    private final List<Block> blocks;
    private final String password;
    private final boolean empty;

    KeyFile(Path path, byte[] content, String password) throws SetupException {
        this.path = path;
        this.password = password;
        empty = content.length == 0;
        try {
            blocks = Block.split(content);
        } catch (IOException e) {
            throw new SetupException("cannot read " + path + ": " + e.getMessage(), e);
        }
    }

    /** In the file's order. */
    List<X509Certificate> certificates() throws SetupException {
        List<Certificate> found = new ArrayList<>();
        try {
            CertificateFactory factory = CertificateFactory.getInstance("X.509");
            for (Block block : blocks) {
                switch (block.label()) {
                    case Block.CERTIFICATE, "X509 CERTIFICATE", "PKCS7" ->
                        found.addAll(factory.generateCertificates(new ByteArrayInputStream(block.der())));
                    case Block.TRUSTED_CERTIFICATE ->
                        found.add(factory.generateCertificate(new ByteArrayInputStream(block.der())));
                    case Block.PKCS12, Block.JAVA_STORE -> {
                        for (Certificate stored : new Store(block).certificates(password)) {
                            found.add(factory.generateCertificate(new ByteArrayInputStream(stored.getEncoded())));
                        }
                    }
                    default -> {}
                }
            }
        } catch (UnrecoverableKeyException e) {
            throw locked(e);
        } catch (GeneralSecurityException | IllegalArgumentException e) {
            throw new SetupException(path + " holds a damaged certificate", e);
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

    List<X509CRL> revocationLists() throws SetupException {
        List<X509CRL> found = new ArrayList<>();
        try {
            CertificateFactory factory = CertificateFactory.getInstance("X.509");
            for (Block block : blocks) {
                if (block.label().endsWith("CRL") || block.label().equals("PKCS7")) {
                    factory.generateCRLs(new ByteArrayInputStream(block.der()))
                            .forEach(list -> found.add((X509CRL) list));
                }
            }
        } catch (GeneralSecurityException | IllegalArgumentException e) {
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
                } else if (block.label().equals(Block.PKCS12) || block.label().equals(Block.JAVA_STORE)) {
                    for (Key key : new Store(block).keys(password)) {
                        found.add(converter.getPrivateKey(PrivateKeyInfo.getInstance(key.getEncoded())));
                    }
                }
            }
        } catch (UnrecoverableKeyException e) {
            throw locked(e);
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
        try {
            if (parsed instanceof PEMEncryptedKeyPair pair) {
                // OpenSSL derives this key from UTF-8, and Bouncy Castle from each char's low byte.
                char[] bytes = new String(password.getBytes(UTF_8), ISO_8859_1).toCharArray();
                return pair.decryptKeyPair(new BcPEMDecryptorProvider(bytes)).getPrivateKeyInfo();
            }
            return ((PKCS8EncryptedPrivateKeyInfo) parsed)
                    .decryptPrivateKeyInfo(new JcePKCSPBEInputDecryptorProviderBuilder()
                            .setProvider(BouncyCastle.PROVIDER)
                            .build(password.toCharArray()));
        } catch (IOException | PKCSException | RuntimeException e) {
            throw locked(e);
        }
    }

    private SetupException locked(Exception cause) {
        return new SetupException(
                password.isEmpty()
                        ? path + " is encrypted; give its password with --key-password-file or --key-password-env"
                        : "cannot decrypt " + path + ": the password is wrong, or the file is damaged",
                cause);
    }

    /** The fault to report if the file has none of what it was given for. */
    SetupException lacks(String what) {
        if (blocks.isEmpty()) {
            return new SetupException(path
                    + (empty ? " is empty" : " holds no key or certificate, nor a CRL, in PEM, DER or PKCS#12 form"));
        }
        String labels = blocks.stream().map(Block::label).distinct().collect(Collectors.joining(", "));
        return new SetupException(path + " holds no " + what + " (found: " + labels + ")");
    }
}
