package dev.biopair.testkit;

import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Provider;
import java.security.cert.X509Certificate;
import java.util.logging.Level;
import java.util.logging.Logger;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.TrustManagerFactory;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.jsse.provider.BouncyCastleJsseProvider;
import org.conscrypt.Conscrypt;

/** The TLS engines that the product supports. */
public enum Engine {
    JDK,
    TCNATIVE,
    CONSCRYPT,
    BOUNCY_CASTLE,
    /** The JDK's inside a wrapper that the product does not know, and that does not half-close. */
    WRAPPED;

    private static final Provider WRAPPING_PROVIDER = new WrappingProvider();

    private static final Provider CONSCRYPT_PROVIDER =
            Conscrypt.newProviderBuilder().provideTrustManager(true).build();

    private static final Provider BOUNCY_CASTLE_PROVIDER = new BouncyCastleJsseProvider(new BouncyCastleProvider());

    /** It logs each connection. A logger that nobody holds would forget its level. */
    private static final Logger BOUNCY_CASTLE_LOG = Logger.getLogger("org.bouncycastle.jsse");

    static {
        BOUNCY_CASTLE_LOG.setLevel(Level.OFF);
    }

    /** Whether it can write after the peer's TLS 1.3 close_notify, and read after its own. */
    public boolean halfCloses() {
        return this != BOUNCY_CASTLE && this != WRAPPED;
    }

    /** Whether it hands out the work of a handshake as tasks. */
    public boolean delegatesTasks() {
        return this == JDK || this == TCNATIVE || this == WRAPPED;
    }

    /** Whether it has a public key exporter on this JDK. */
    public boolean exportsKeys() {
        return this == CONSCRYPT || (Runtime.version().feature() >= 25 && (this == JDK || this == WRAPPED));
    }

    /** Makes the builder use this engine. */
    public SslContextBuilder select(SslContextBuilder builder) {
        return switch (this) {
            case JDK -> builder.sslProvider(SslProvider.JDK);
            case TCNATIVE -> builder.sslProvider(SslProvider.OPENSSL);
            case CONSCRYPT -> builder.sslProvider(SslProvider.JDK).sslContextProvider(CONSCRYPT_PROVIDER);
            case BOUNCY_CASTLE -> builder.sslProvider(SslProvider.JDK).sslContextProvider(BOUNCY_CASTLE_PROVIDER);
            case WRAPPED -> builder.sslProvider(SslProvider.JDK).sslContextProvider(WRAPPING_PROVIDER);
        };
    }

    /** Conscrypt resumes TLS 1.3 sessions only if each engine is told to use tickets. */
    public static void useTickets(SSLEngine engine) {
        if (Conscrypt.isConscrypt(engine)) {
            Conscrypt.setUseSessionTickets(engine, true);
        }
    }

    /** Bouncy Castle needs its own key manager: it finds no key in the JDK's. */
    static KeyManagerFactory bouncyCastleKeys(Identity identity) {
        try {
            KeyStore store = KeyStore.getInstance("JKS");
            store.load(null, null);
            store.setKeyEntry("key", identity.key(), new char[0], new X509Certificate[] {identity.certificate()});
            KeyManagerFactory factory = KeyManagerFactory.getInstance("PKIX", BOUNCY_CASTLE_PROVIDER);
            factory.init(store, new char[0]);
            return factory;
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalStateException(e);
        }
    }

    /** Trusts one authority. Conscrypt needs its own trust manager: the JDK's refuses its TLS 1.3 handshakes. */
    public TrustManagerFactory trust(Identity authority) {
        try {
            KeyStore store = KeyStore.getInstance("PKCS12");
            store.load(null, null);
            store.setCertificateEntry("ca", authority.certificate());
            TrustManagerFactory factory = switch (this) {
                case CONSCRYPT -> TrustManagerFactory.getInstance("PKIX", CONSCRYPT_PROVIDER);
                case BOUNCY_CASTLE -> TrustManagerFactory.getInstance("PKIX", BOUNCY_CASTLE_PROVIDER);
                case JDK, TCNATIVE, WRAPPED -> TrustManagerFactory.getInstance("PKIX");
            };
            factory.init(store);
            return factory;
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalStateException(e);
        }
    }
}
