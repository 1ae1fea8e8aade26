package dev.biopair.internal.tls;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.biopair.HelloReader;
import dev.biopair.TlsSession;
import java.security.cert.Certificate;
import java.security.cert.X509Certificate;
import java.util.Arrays;
import java.util.List;
import javax.net.ssl.ExtendedSSLSession;
import javax.net.ssl.SNIServerName;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/** Takes a {@link TlsSession} from an engine whose handshake has just ended, while a native one is still there to be asked. */
final class Sessions {
    private Sessions() {}

    static TlsSession opened(SSLEngine engine, HelloReader hellos) {
        TlsSession.Builder session = hellos.describe(fromEngine(engine));
        if (hellos.clientRandom() == null) {
            // Another handler began the handshake, and its ClientHello went unseen.
            session.serverName(requestedName(engine));
        }
        if (hellos.serverRandom() == null) {
            session.extendedMasterSecret(engine.getSession().getProtocol().equals("TLSv1.3"));
        }
        return session.build();
    }

    /** The hellos of a renegotiation are encrypted, so the group is not known. The name and the extension cannot change. */
    static TlsSession renegotiated(SSLEngine engine, TlsSession last, boolean resumed) {
        return fromEngine(engine)
                .serverName(last.serverName())
                .extendedMasterSecret(last.hasExtendedMasterSecret())
                .resumed(resumed)
                .build();
    }

    private static TlsSession.Builder fromEngine(SSLEngine engine) {
        SSLSession session = engine.getSession();
        TlsSession.Builder builder = TlsSession.builder(session.getProtocol(), session.getCipherSuite())
                .applicationProtocol(applicationProtocol(engine))
                .localCertificates(chain(session.getLocalCertificates()));
        try {
            return builder.peerCertificates(chain(session.getPeerCertificates()));
        } catch (SSLPeerUnverifiedException anonymous) {
            return builder;
        }
    }

    private static @Nullable String applicationProtocol(SSLEngine engine) {
        try {
            // Netty's wrapper of Conscrypt does not pass this call on.
            SSLEngine asked =
                    EngineKind.of(engine) == EngineKind.CONSCRYPT ? NettyEngines.withoutAlpnWrapper(engine) : engine;
            String protocol = asked.getApplicationProtocol();
            return protocol == null || protocol.isEmpty() ? null : protocol;
        } catch (UnsupportedOperationException noAlpn) {
            return null;
        }
    }

    private static @Nullable String requestedName(SSLEngine engine) {
        List<SNIServerName> names;
        try {
            names = !engine.getUseClientMode() && engine.getSession() instanceof ExtendedSSLSession session
                    ? session.getRequestedServerNames()
                    : engine.getSSLParameters().getServerNames();
        } catch (UnsupportedOperationException unknown) {
            return null;
        }
        if (names != null && !names.isEmpty()) {
            return new String(names.get(0).getEncoded(), ISO_8859_1);
        }
        // Bouncy Castle's client sends its peer host if that is a name with a dot, and does not show it in its
        // parameters.
        String host = NettyEngines.withoutAlpnWrapper(engine).getPeerHost();
        boolean implied = engine.getUseClientMode()
                && names == null
                && host != null
                && EngineKind.of(engine) == EngineKind.BOUNCY_CASTLE;
        return implied && host.indexOf('.') > 0 && !host.matches("[\\d.]+|.*:.*") ? host : null;
    }

    private static List<X509Certificate> chain(Certificate @Nullable [] certificates) {
        return certificates == null
                ? List.of()
                : Arrays.stream(certificates)
                        .filter(X509Certificate.class::isInstance)
                        .map(X509Certificate.class::cast)
                        .toList();
    }
}
