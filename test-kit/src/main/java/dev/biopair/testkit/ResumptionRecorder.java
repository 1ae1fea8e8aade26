package dev.biopair.testkit;

import io.netty.handler.ssl.ResumableX509ExtendedTrustManager;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/**
 * A {@link ResumableX509ExtendedTrustManager} that keeps what it is asked. Only a subclass names that interface, so that
 * a test with a field of this type still loads on a Netty that lacks it.
 */
public abstract class ResumptionRecorder extends CountingTrustManager {
    /** For each resumed session, whether a client asked, and the peer's certificate. */
    public final List<Map.Entry<Boolean, X509Certificate>> resumed = new CopyOnWriteArrayList<>();

    /** Thrown at resumed sessions. */
    public volatile @Nullable CertificateException refusal;

    public static ResumptionRecorder create() {
        return new Resumable();
    }

    final void resume(boolean byClient, X509Certificate[] chain) throws CertificateException {
        resumed.add(Map.entry(byClient, chain[0]));
        if (refusal != null) {
            throw refusal;
        }
    }

    private static final class Resumable extends ResumptionRecorder implements ResumableX509ExtendedTrustManager {
        @Override
        public void resumeClientTrusted(X509Certificate[] chain, SSLEngine engine) throws CertificateException {
            resume(false, chain);
        }

        @Override
        public void resumeServerTrusted(X509Certificate[] chain, SSLEngine engine) throws CertificateException {
            resume(true, chain);
        }
    }
}
