package dev.biopair.internal.tls;

import dev.biopair.TlsSession;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLHandshakeException;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSession;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509ExtendedTrustManager;
import org.jspecify.annotations.Nullable;

/**
 * Verifies a server's name where the engine has not. An engine asks its trust manager only while it reads a certificate. So it
 * verifies nothing if the handshake resumes a session that was made without verification, as tcnative lets it, or if
 * verification was asked for after the certificate had been read.
 */
final class HostNames {
    private static final String VERIFIED = "dev.biopair.hostNameVerified";

    private HostNames() {}

    /**
     * Call after a client's handshake that had to verify the name.
     *
     * @param engineDidIt whether the engine's trust manager has been asked in this handshake
     */
    static void verify(SSLEngine engine, TlsSession agreed, boolean engineDidIt) throws SSLHandshakeException {
        SSLSession session = engine.getSession();
        if (!engineDidIt && session.getValue(VERIFIED) == null) {
            String host = agreed.serverName() != null
                    ? agreed.serverName()
                    : NettyEngines.withoutAlpnWrapper(engine).getPeerHost();
            try {
                askTheJdk(agreed, host);
            } catch (GeneralSecurityException | IOException refusal) {
                session.invalidate();
                SSLHandshakeException failure = new SSLHandshakeException(refusal.getMessage());
                failure.initCause(refusal);
                throw failure;
            }
        }
        session.putValue(VERIFIED, true);
    }

    /** The JDK matches names only inside its trust manager, so that is given the certificate as its own anchor. */
    private static void askTheJdk(TlsSession agreed, @Nullable String host)
            throws GeneralSecurityException, IOException {
        if (host == null || agreed.peerCertificates().isEmpty()) {
            throw new CertificateException("there is no host name, or no certificate, to verify");
        }
        X509Certificate[] certificate = {agreed.peerCertificates().get(0)};
        KeyStore anchor = KeyStore.getInstance("PKCS12");
        anchor.load(null, null);
        anchor.setCertificateEntry("server", certificate[0]);
        TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX", "SunJSSE");
        factory.init(anchor);
        ((X509ExtendedTrustManager) factory.getTrustManagers()[0])
                .checkServerTrusted(certificate, "UNKNOWN", new Handshaking(agreed.protocol(), host));
    }

    /** Shows a trust manager the host, and the wish to verify it. It has no other use. */
    private static final class Handshaking extends SSLEngine {
        private static final String[] NONE = {};

        private final SSLSession session;

        Handshaking(String protocol, String host) {
            session = (SSLSession) Proxy.newProxyInstance(
                    HostNames.class.getClassLoader(),
                    new Class<?>[] {SSLSession.class},
                    (proxy, method, arguments) -> switch (method.getName()) {
                        case "getProtocol" -> protocol;
                        case "getPeerHost" -> host;
                        default -> throw new UnsupportedOperationException(method.getName());
                    });
        }

        @Override
        public SSLSession getHandshakeSession() {
            return session;
        }

        @Override
        public SSLSession getSession() {
            return session;
        }

        @Override
        public SSLParameters getSSLParameters() {
            SSLParameters parameters = new SSLParameters();
            parameters.setEndpointIdentificationAlgorithm("HTTPS");
            return parameters;
        }

        @Override
        public boolean getUseClientMode() {
            return true;
        }

        @Override
        public String[] getSupportedCipherSuites() {
            return NONE;
        }

        @Override
        public String[] getEnabledCipherSuites() {
            return NONE;
        }

        @Override
        public String[] getSupportedProtocols() {
            return NONE;
        }

        @Override
        public String[] getEnabledProtocols() {
            return NONE;
        }

        @Override
        public boolean isInboundDone() {
            return false;
        }

        @Override
        public boolean isOutboundDone() {
            return false;
        }

        @Override
        public boolean getNeedClientAuth() {
            return false;
        }

        @Override
        public boolean getWantClientAuth() {
            return false;
        }

        @Override
        public boolean getEnableSessionCreation() {
            return false;
        }

        @Override
        public SSLEngineResult wrap(ByteBuffer[] sources, int offset, int length, ByteBuffer target) {
            throw new UnsupportedOperationException();
        }

        @Override
        public SSLEngineResult unwrap(ByteBuffer source, ByteBuffer[] targets, int offset, int length) {
            throw new UnsupportedOperationException();
        }

        @Override
        public Runnable getDelegatedTask() {
            throw new UnsupportedOperationException();
        }

        @Override
        public SSLEngineResult.HandshakeStatus getHandshakeStatus() {
            throw new UnsupportedOperationException();
        }

        @Override
        public void beginHandshake() {
            throw new UnsupportedOperationException();
        }

        @Override
        public void closeInbound() {
            throw new UnsupportedOperationException();
        }

        @Override
        public void closeOutbound() {
            throw new UnsupportedOperationException();
        }

        @Override
        public void setEnabledCipherSuites(String[] suites) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void setEnabledProtocols(String[] protocols) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void setUseClientMode(boolean mode) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void setNeedClientAuth(boolean need) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void setWantClientAuth(boolean want) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void setEnableSessionCreation(boolean flag) {
            throw new UnsupportedOperationException();
        }
    }
}
