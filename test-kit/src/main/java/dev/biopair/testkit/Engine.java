package dev.biopair.testkit;

import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.Provider;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.TrustManagerFactory;
import org.conscrypt.Conscrypt;

/** The TLS engines that the product supports. */
public enum Engine {
    JDK,
    TCNATIVE,
    CONSCRYPT;

    private static final Provider CONSCRYPT_PROVIDER =
            Conscrypt.newProviderBuilder().provideTrustManager(true).build();

    /** Makes the builder use this engine. */
    public SslContextBuilder select(SslContextBuilder builder) {
        return switch (this) {
            case JDK -> builder.sslProvider(SslProvider.JDK);
            case TCNATIVE -> builder.sslProvider(SslProvider.OPENSSL);
            case CONSCRYPT -> builder.sslProvider(SslProvider.JDK).sslContextProvider(CONSCRYPT_PROVIDER);
        };
    }

    /** Conscrypt resumes TLS 1.3 sessions only if each engine is told to use tickets. */
    public static void useTickets(SSLEngine engine) {
        if (Conscrypt.isConscrypt(engine)) {
            Conscrypt.setUseSessionTickets(engine, true);
        }
    }

    /** Trusts one authority. Conscrypt needs its own trust manager: the JDK's refuses its TLS 1.3 handshakes. */
    public TrustManagerFactory trust(Identity authority) {
        try {
            KeyStore store = KeyStore.getInstance("PKCS12");
            store.load(null, null);
            store.setCertificateEntry("ca", authority.certificate());
            TrustManagerFactory factory = this == CONSCRYPT
                    ? TrustManagerFactory.getInstance("PKIX", CONSCRYPT_PROVIDER)
                    : TrustManagerFactory.getInstance("PKIX");
            factory.init(store);
            return factory;
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalStateException(e);
        }
    }
}
