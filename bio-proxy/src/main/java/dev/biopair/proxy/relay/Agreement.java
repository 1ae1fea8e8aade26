package dev.biopair.proxy.relay;

import dev.biopair.TlsSession;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.proxy.keys.ServerNames;
import java.security.cert.X509Certificate;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/** What a handshake agreed on. It is a copy, since a native session is gone once its connection is. */
record Agreement(
        String protocol,
        String cipher,
        @Nullable String group,
        @Nullable String serverName,
        @Nullable String applicationProtocol,
        @Nullable X509Certificate peer) {
    static Agreement of(BioPairHandler tls) {
        SSLSession session = tls.engine().getSession();
        TlsSession agreed = tls.session();
        return new Agreement(
                session.getProtocol(),
                session.getCipherSuite(),
                agreed == null ? null : agreed.keyExchangeGroup(),
                ServerNames.requested(tls.engine(), session),
                tls.applicationProtocol(),
                peerOf(session));
    }

    private static @Nullable X509Certificate peerOf(SSLSession session) {
        try {
            return (X509Certificate) session.getPeerCertificates()[0];
        } catch (SSLPeerUnverifiedException anonymous) {
            return null;
        }
    }
}
