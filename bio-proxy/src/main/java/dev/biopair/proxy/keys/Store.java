package dev.biopair.proxy.keys;

import dev.biopair.proxy.report.SetupException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import org.bouncycastle.asn1.pkcs.ContentInfo;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.pkcs.PKCS12PfxPdu;
import org.bouncycastle.pkcs.PKCS12SafeBag;
import org.bouncycastle.pkcs.PKCS12SafeBagFactory;
import org.bouncycastle.pkcs.PKCS8EncryptedPrivateKeyInfo;
import org.bouncycastle.pkcs.PKCSException;
import org.bouncycastle.pkcs.jcajce.JcePKCS12MacCalculatorBuilderProvider;
import org.jspecify.annotations.Nullable;

/** A PKCS#12, JKS or JCEKS file. PKCS#12 is read bag by bag, since a KeyStore drops what it has no use for. */
record Store(Block block, Decryption decryption) {
    /** Java's tools put this on stores of authorities, which hold no secret. */
    private static final String CUSTOMARY_PASSWORD = "changeit";

    /** Each in DER. */
    List<byte[]> certificates() throws IOException, GeneralSecurityException, SetupException {
        List<byte[]> found = new ArrayList<>();
        for (Object entry : entries()) {
            if (entry instanceof X509CertificateHolder certificate) {
                found.add(certificate.getEncoded());
            }
        }
        return found;
    }

    List<PrivateKeyInfo> keys() throws IOException, GeneralSecurityException, SetupException {
        List<PrivateKeyInfo> found = new ArrayList<>();
        for (Object entry : entries()) {
            if (entry instanceof PrivateKeyInfo key) {
                found.add(key);
            } else if (entry instanceof PKCS8EncryptedPrivateKeyInfo key) {
                found.add(unlock(password -> key.decryptPrivateKeyInfo(Decryption.pkcs(password))));
            } else if (entry instanceof String alias) {
                found.add(unlock(password -> PrivateKeyInfo.getInstance(
                        javaStore(null).getKey(alias, password.toCharArray()).getEncoded())));
            }
        }
        return found;
    }

    /** Bouncy Castle's objects for the bags. A key of a Java store is given by its alias. */
    private List<Object> entries() throws IOException, GeneralSecurityException, SetupException {
        List<Object> found = new ArrayList<>();
        if (block.label().equals(Block.PKCS12)) {
            for (ContentInfo part : new PKCS12PfxPdu(block.der()).getContentInfos()) {
                PKCS12SafeBag[] bags = part.getContentType().equals(PKCSObjectIdentifiers.encryptedData)
                        ? decryption.open(
                                password -> new PKCS12SafeBagFactory(part, Decryption.pkcs(password)).getSafeBags(),
                                CUSTOMARY_PASSWORD)
                        : new PKCS12SafeBagFactory(part).getSafeBags();
                Stream.of(bags).map(PKCS12SafeBag::getBagValue).forEach(found::add);
            }
            return found;
        }
        KeyStore store = javaStore(null);
        for (String alias : Collections.list(store.aliases())) {
            Certificate[] chain = store.getCertificateChain(alias);
            if (chain != null) {
                found.add(alias);
            }
            for (Certificate link : chain != null
                    ? List.of(chain)
                    : Stream.ofNullable(store.getCertificate(alias)).toList()) {
                found.add(new X509CertificateHolder(link.getEncoded()));
            }
        }
        return found;
    }

    private PrivateKeyInfo unlock(Decryption.Attempt<PrivateKeyInfo> attempt) throws SetupException {
        try {
            return decryption.open(attempt);
        } catch (SetupException e) {
            throw decryption.password().isEmpty()
                            || !isStoresPassword(decryption.password().toCharArray())
                    ? e
                    : new SetupException("the password opens " + decryption.file()
                            + ", but not a key in it, which has a password or a cipher of its own");
        }
    }

    private boolean isStoresPassword(char[] password) {
        try {
            return block.label().equals(Block.PKCS12)
                    ? new PKCS12PfxPdu(block.der())
                            .isMacValid(
                                    new JcePKCS12MacCalculatorBuilderProvider().setProvider(BouncyCastle.PROVIDER),
                                    password)
                    : javaStore(password).size() > 0;
        } catch (IOException | GeneralSecurityException | PKCSException | RuntimeException wrongOrUnknown) {
            return false;
        }
    }

    /** Only the keys in these are encrypted, each by itself. JCEKS reads JKS too. */
    private KeyStore javaStore(char @Nullable [] password) throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance("JCEKS");
        store.load(new ByteArrayInputStream(block.der()), password);
        return store;
    }
}
