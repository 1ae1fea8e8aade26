package dev.biopair.proxy.keys;

import io.netty.handler.ssl.ResumableX509ExtendedTrustManager;
import java.net.Socket;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.X509ExtendedTrustManager;
import javax.net.ssl.X509TrustManager;
import org.jspecify.annotations.Nullable;

/** Checks a peer's chain and its names, on a resumed session too. */
final class PeerVerifier extends X509ExtendedTrustManager implements ResumableX509ExtendedTrustManager {
    private final Trust trust;
    private final @Nullable X509TrustManager system;
    private final AllowedNames allowed;
    private final @Nullable String host;

    /** The JDK's manager of the system's roots, if they are in use, knows which of them are distrusted since when. */
    PeerVerifier(Trust trust, @Nullable X509TrustManager system, TlsPolicy policy) {
        this.trust = trust;
        this.system = system;
        allowed = policy.allowed();
        host = allowed.equals(AllowedNames.ALL) ? policy.serverName() : null;
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String authType, SSLEngine engine)
            throws CertificateException {
        check(chain);
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String authType, SSLEngine engine)
            throws CertificateException {
        X509Certificate[] path = check(chain).toArray(X509Certificate[]::new);
        if (system != null) {
            system.checkServerTrusted(path, authType);
        }
    }

    @Override
    public void resumeClientTrusted(X509Certificate[] chain, SSLEngine engine) throws CertificateException {
        checkResumed(chain);
    }

    @Override
    public void resumeServerTrusted(X509Certificate[] chain, SSLEngine engine) throws CertificateException {
        checkResumed(chain);
    }

    private void checkResumed(X509Certificate[] chain) throws CertificateException {
        try {
            check(chain);
        } catch (CertificateException refusal) {
            throw new CertificateException("a resumed session is refused: " + refusal.getMessage(), refusal);
        }
    }

    @Override
    public X509Certificate[] getAcceptedIssuers() {
        return trust.authorities().toArray(X509Certificate[]::new);
    }

    private List<X509Certificate> check(X509Certificate[] chain) throws CertificateException {
        List<X509Certificate> path = trust.check(chain, host, Instant.now());
        allowed.check(chain[0]);
        if (host != null && !Certificates.isFor(chain[0], host)) {
            throw Certificates.refusal(
                    chain[0],
                    "is not for " + host + ", but for "
                            + Stream.concat(
                                            Certificates.hostNames(chain[0]).stream(),
                                            Certificates.uris(chain[0]).stream())
                                    .toList());
        }
        return path;
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String authType, Socket socket)
            throws CertificateException {
        throw needsEngine();
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String authType, Socket socket)
            throws CertificateException {
        throw needsEngine();
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String authType) throws CertificateException {
        throw needsEngine();
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String authType) throws CertificateException {
        throw needsEngine();
    }

    private static CertificateException needsEngine() {
        return new CertificateException("only the peer of an SSLEngine can be checked");
    }
}
