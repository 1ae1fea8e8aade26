package dev.biopair.proxy.keys;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.KeyStore;
import java.security.KeyStoreException;
import java.security.PrivateKey;
import java.security.UnrecoverableKeyException;
import java.security.cert.Certificate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A PKCS#12, JKS or JCEKS file. Each method throws {@link UnrecoverableKeyException} if the password does not open it. */
record Store(Block block) {
    /** Java's tools put this on stores of authorities, which hold no secret. */
    private static final String CUSTOMARY_PASSWORD = "changeit";

    List<Certificate> certificates(String password) throws GeneralSecurityException {
        KeyStore store = openForCertificates(password);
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

    List<Key> keys(String password) throws GeneralSecurityException {
        KeyStore store = isPkcs12() ? openPkcs12(password) : openJavaStore();
        List<Key> found = new ArrayList<>();
        for (String alias : Collections.list(store.aliases())) {
            if (store.getKey(alias, password.toCharArray()) instanceof PrivateKey key) {
                found.add(key);
            }
        }
        return found;
    }

    private boolean isPkcs12() {
        return block.label().equals(Block.PKCS12);
    }

    /** The password is the key's, and a store of authorities beside it need not share it. */
    private KeyStore openForCertificates(String password) throws GeneralSecurityException {
        if (!isPkcs12()) {
            return openJavaStore();
        }
        for (String candidate : new LinkedHashSet<>(List.of(password, ""))) {
            try {
                return openPkcs12(candidate);
            } catch (UnrecoverableKeyException wrong) {
                // The last attempt reports it.
            }
        }
        return openPkcs12(CUSTOMARY_PASSWORD);
    }

    /** Only the keys in these are encrypted, each by itself. JCEKS reads JKS too. */
    private KeyStore openJavaStore() throws GeneralSecurityException {
        try {
            return load(KeyStore.getInstance("JCEKS"), null);
        } catch (IOException e) {
            throw new KeyStoreException(e);
        }
    }

    private KeyStore openPkcs12(String password) throws GeneralSecurityException {
        KeyStore store = null;
        try {
            store = load(KeyStore.getInstance("PKCS12"), password.toCharArray());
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
            return load(KeyStore.getInstance("PKCS12", BouncyCastle.PROVIDER), password.toCharArray());
        } catch (IOException | GeneralSecurityException | RuntimeException e) {
            if (store == null) {
                throw locked(e);
            }
            return store;
        }
    }

    private KeyStore load(KeyStore store, char @Nullable [] password) throws IOException, GeneralSecurityException {
        store.load(new ByteArrayInputStream(block.der()), password);
        return store;
    }

    private static UnrecoverableKeyException locked(Exception cause) {
        UnrecoverableKeyException locked = new UnrecoverableKeyException();
        locked.initCause(cause);
        return locked;
    }
}
