package dev.biopair.netty.internal.compat;

import dev.biopair.TlsSession;
import dev.biopair.internal.tls.EngineKind;
import io.netty.handler.ssl.SslHandler;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/** What {@code SslHandler} knows of an engine, or does with it. */
public final class EngineSupport {
    private EngineSupport() {}

    /** Adds the result of ALPN where it is missing because Netty's wrapper of Conscrypt is closed to us. */
    public static TlsSession withApplicationProtocol(TlsSession session, @Nullable SSLEngine engine) {
        if (engine == null || session.applicationProtocol() != null || EngineKind.of(engine) != EngineKind.CONSCRYPT) {
            return session;
        }
        String protocol = new SslHandler(engine).applicationProtocol();
        return protocol == null || protocol.isEmpty()
                ? session
                : session.toBuilder().applicationProtocol(protocol).build();
    }

    /** Whether the engine answers the peer's TLS 1.3 close_notify under {@code SslHandler}, though it need not under us. */
    public static boolean answersCloseUnderSslHandler(@Nullable SSLEngine engine) {
        return engine != null && EngineKind.of(engine).needsHalfCloseGuard();
    }
}
