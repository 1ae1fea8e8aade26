package dev.biopair.netty.internal.compat;

import dev.biopair.internal.tls.EngineKind;
import io.netty.handler.ssl.SslHandler;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLParameters;
import org.jspecify.annotations.Nullable;

/** Settings and results that engines expose in different ways. */
public final class EngineSupport {
    private EngineSupport() {}

    public static void verifyHostName(SSLEngine engine, boolean verify) {
        SSLParameters parameters = engine.getSSLParameters();
        String algorithm = parameters.getEndpointIdentificationAlgorithm();
        if (verify == (algorithm == null || algorithm.isEmpty())) {
            // The JDK takes null to mean "leave it as it is".
            parameters.setEndpointIdentificationAlgorithm(verify ? "HTTPS" : "");
            engine.setSSLParameters(parameters);
            if (verify && !"HTTPS".equals(engine.getSSLParameters().getEndpointIdentificationAlgorithm())) {
                throw new IllegalStateException(
                        "the host name cannot be verified, since this engine ignores the endpoint"
                                + " identification algorithm of its SSLParameters: "
                                + engine.getClass().getName());
            }
        }
    }

    public static @Nullable String applicationProtocol(SSLEngine engine) {
        String protocol;
        try {
            protocol = engine.getApplicationProtocol();
        } catch (UnsupportedOperationException unsupported) {
            // Netty's wrapper of Conscrypt gives it only to an SslHandler.
            protocol = new SslHandler(engine).applicationProtocol();
        }
        return protocol == null || protocol.isEmpty() ? null : protocol;
    }

    /** Whether the engine answers the peer's TLS 1.3 close_notify under {@code SslHandler}, though it need not under us. */
    public static boolean answersCloseUnderSslHandler(SSLEngine engine) {
        return EngineKind.of(engine).needsHalfCloseGuard();
    }
}
