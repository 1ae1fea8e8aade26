package dev.biopair.proxy;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.StringReader;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.KeyStore;
import java.security.KeyStoreException;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.UnrecoverableKeyException;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.openssl.PEMEncryptedKeyPair;
import org.bouncycastle.openssl.PEMKeyPair;
import org.bouncycastle.openssl.PEMParser;
import org.bouncycastle.openssl.bc.BcPEMDecryptorProvider;
import org.bouncycastle.openssl.jcajce.JcaPEMKeyConverter;
import org.bouncycastle.pkcs.PKCS8EncryptedPrivateKeyInfo;
import org.bouncycastle.pkcs.PKCSException;
import org.bouncycastle.pkcs.jcajce.JcePKCSPBEInputDecryptorProviderBuilder;

/** The keys and certificates in one file. Its content says what the format is; its name does not. */
final class KeyFile {
    /** Loaded only for what the JDK cannot decrypt, and never installed, so TLS does not use it. */
    private static final class Fallback {
        static final Provider PROVIDER = new BouncyCastleProvider();
    }

    private final Path path;
    private final List<Block> blocks;
    private final String password;

    KeyFile(Path path, byte[] content, String password) throws SetupException {
        this.path = path;
        this.password = password;
        try {
            blocks = Block.split(content);
        } catch (IOException e) {
            throw new SetupException(path + " is incomplete: " + e.getMessage(), e);
        }
        if (blocks.isEmpty()) {
            throw new SetupException(path
                    + (content.length == 0 ? " is empty" : " holds no key or certificate in PEM, DER or PKCS#12 form"));
        }
    }

    /** At least one, in the file's order. */
    List<X509Certificate> certificates() throws SetupException {
        List<Certificate> found = new ArrayList<>();
        try {
            CertificateFactory factory = CertificateFactory.getInstance("X.509");
            for (Block block : blocks) {
                switch (block.label()) {
                    case "CERTIFICATE", "X509 CERTIFICATE", "PKCS7" ->
                        found.addAll(factory.generateCertificates(new ByteArrayInputStream(block.der())));
                    // OpenSSL's trust settings follow the certificate.
                    case "TRUSTED CERTIFICATE" ->
                        found.add(factory.generateCertificate(new ByteArrayInputStream(block.der())));
                    case Block.KEY_STORE -> {
                        for (Certificate stored : certificatesIn(openStore(block))) {
                            found.add(factory.generateCertificate(new ByteArrayInputStream(stored.getEncoded())));
                        }
                    }
                    default -> {}
                }
            }
        } catch (GeneralSecurityException | IllegalArgumentException e) {
            throw new SetupException(path + " holds a damaged certificate", e);
        }
        if (found.isEmpty()) {
            throw lacks("certificate");
        }
        return found.stream().distinct().map(X509Certificate.class::cast).toList();
    }

    /** At least one. */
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
                } else if (block.label().equals(Block.KEY_STORE)) {
                    for (Key key : keysIn(openStore(block))) {
                        found.add(converter.getPrivateKey(PrivateKeyInfo.getInstance(key.getEncoded())));
                    }
                }
            }
        } catch (IOException | GeneralSecurityException | RuntimeException e) {
            // A parser's own message could quote the key.
            throw new SetupException(path + " holds a private key that is damaged or of an unsupported kind", e);
        }
        if (found.isEmpty()) {
            throw lacks("private key");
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
                            .setProvider(Fallback.PROVIDER)
                            .build(password.toCharArray()));
        } catch (IOException | PKCSException | RuntimeException e) {
            throw locked(e);
        }
    }

    private KeyStore openStore(Block block) throws SetupException, KeyStoreException {
        KeyStore store = null;
        try {
            store = load(KeyStore.getInstance("PKCS12"), block);
        } catch (IOException | GeneralSecurityException e) {
            // The JDK also says this of a right password that is not ASCII.
            if (password.chars().allMatch(c -> c < 0x7f)) {
                throw locked(e);
            }
        }
        if (store != null && store.size() > 0) {
            return store;
        }
        // The JDK skips keys that are not encrypted, and authorities that lack its own mark of trust.
        try {
            return load(KeyStore.getInstance("PKCS12", Fallback.PROVIDER), block);
        } catch (IOException | GeneralSecurityException | RuntimeException e) {
            if (store == null) {
                throw locked(e);
            }
            return store;
        }
    }

    private KeyStore load(KeyStore store, Block block) throws IOException, GeneralSecurityException {
        store.load(new ByteArrayInputStream(block.der()), password.toCharArray());
        return store;
    }

    private static List<Certificate> certificatesIn(KeyStore store) throws KeyStoreException {
        List<Certificate> found = new ArrayList<>();
        for (String alias : Collections.list(store.aliases())) {
            Certificate[] chain = store.getCertificateChain(alias);
            if (chain != null) {
                found.addAll(List.of(chain));
            } else if (store.isCertificateEntry(alias)) {
                found.add(store.getCertificate(alias));
            }
        }
        return found;
    }

    private List<Key> keysIn(KeyStore store) throws GeneralSecurityException, SetupException {
        List<Key> found = new ArrayList<>();
        try {
            for (String alias : Collections.list(store.aliases())) {
                if (store.getKey(alias, password.toCharArray()) instanceof PrivateKey key) {
                    found.add(key);
                }
            }
        } catch (UnrecoverableKeyException e) {
            throw locked(e);
        }
        return found;
    }

    private SetupException locked(Exception cause) {
        return new SetupException(
                password.isEmpty()
                        ? path + " is encrypted; give its password with --key-password-file or --key-password-env"
                        : "cannot decrypt " + path + ": the password is wrong, or the file is damaged",
                cause);
    }

    private SetupException lacks(String what) {
        String labels = blocks.stream().map(Block::label).distinct().collect(Collectors.joining(", "));
        return new SetupException(path + " holds no " + what + " (found: " + labels + ")");
    }
}
