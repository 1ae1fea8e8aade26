package dev.biopair.proxy.relay;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.proxy.keys.Sessions;
import java.security.cert.X509Certificate;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/** What a handshake agreed on. It is a copy, since a native session is gone once its connection is. */
record Agreement(
        String protocol,
        String cipher,
        @Nullable String serverName,
        @Nullable String applicationProtocol,
        @Nullable X509Certificate peer) {
    static Agreement of(BioPairHandler tls) {
        SSLSession session = tls.engine().getSession();
        return new Agreement(
                session.getProtocol(),
                session.getCipherSuite(),
                Sessions.requestedName(session),
                tls.applicationProtocol(),
                Sessions.peer(session));
    }
}
