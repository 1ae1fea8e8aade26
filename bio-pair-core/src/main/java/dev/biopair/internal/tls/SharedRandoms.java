package dev.biopair.internal.tls;

import static java.util.Objects.requireNonNull;

import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.Collections;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.concurrent.ConcurrentHashMap;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the JDK's exporter from giving one connection the keys of another. Under TLS 1.2 keys depend on the randoms of the
 * hellos. The JDK keeps those in the session, which all the connections that resume it share, so each resumption overwrites
 * them.
 *
 * <p>So a fingerprint is exported straight after the task in which a connection's engine has stored its randoms, and an export
 * is trusted only while the session still gives that fingerprint. If two such tasks for one session run at the same time,
 * neither fingerprint is known to be right, and none is kept.
 */
final class SharedRandoms {
    private static final Map<SSLEngine, Fingerprints> FINGERPRINTS = Collections.synchronizedMap(new WeakHashMap<>());

    /**
     * A resumed session has its secret when its randoms are stored, and may be shared from then on, so the first fingerprint is
     * the right one. A new session gets its secret later, and is not shared until the handshake ends, so the last one is.
     */
    private static final class Fingerprints {
        final byte[] first;
        final byte[] last;

        Fingerprints(byte[] first, byte[] last) {
            this.first = first;
            this.last = last;
        }
    }

    private static final byte[] UNKNOWN = {};

    /** The tasks that are running, by session id. */
    private static final Map<Object, Running> RUNNING = new ConcurrentHashMap<>();

    private record Running(int tasks, boolean overlapped) {}

    private SharedRandoms() {}

    /** Returns a task that runs the given one, and then takes a fingerprint. */
    static Runnable fingerprinting(Runnable task, SSLEngine engine, byte[] sessionId) {

        // A hello without an id resumes no session that another connection has, so it gets a key of its own.
        Object key = sessionId.length > 0 ? ByteBuffer.wrap(sessionId) : new Object();
        return () -> {
            RUNNING.merge(key, new Running(1, false), (others, one) -> new Running(others.tasks + 1, true));
            try {
                task.run();
                byte[] fingerprint = fingerprint(handshakeSession(engine));
                if (fingerprint != null) {
                    byte[] first = requireNonNull(RUNNING.get(key)).overlapped ? UNKNOWN : fingerprint;
                    FINGERPRINTS.merge(
                            engine,
                            new Fingerprints(first, fingerprint),
                            (earlier, now) -> new Fingerprints(earlier.first, now.last));
                }
            } finally {
                RUNNING.computeIfPresent(
                        key, (id, all) -> all.tasks == 1 ? null : new Running(all.tasks - 1, all.overlapped));
            }
        };
    }

    /** Null before the hellos, and for a wrapper that does not pass the call on. */
    static @Nullable SSLSession handshakeSession(SSLEngine engine) {
        try {
            return engine.getHandshakeSession();
        } catch (UnsupportedOperationException notPassedOn) {
            return null;
        }
    }

    /** A new handshake brings new randoms. */
    static void forget(SSLEngine engine) {
        FINGERPRINTS.remove(engine);
    }

    /** The engine may have stored the randoms of a resumption before we were there to take their fingerprint. */
    static void distrustFirst(SSLEngine engine) {
        FINGERPRINTS.put(engine, new Fingerprints(UNKNOWN, UNKNOWN));
    }

    /** The handshake has ended. From now on, both fingerprints are the one that is right. */
    static void choose(SSLEngine engine, boolean resumed) {
        FINGERPRINTS.computeIfPresent(
                engine,
                (key, taken) -> resumed
                        ? new Fingerprints(taken.first, taken.first)
                        : new Fingerprints(taken.last, taken.last));
    }

    static void requireOwn(SSLEngine engine, SSLSession session) throws SSLException {
        Fingerprints taken = FINGERPRINTS.get(engine);
        if (taken == null) {
            throw new SSLException(
                    "under TLS 1.2 the JDK's keys can be trusted only if a TlsFilter ran the engine's handshake");
        }
        if (taken.first != taken.last || !MessageDigest.isEqual(taken.last, fingerprint(session))) {
            throw new SSLException(
                    "another connection may have resumed this TLS 1.2 session since, and the JDK would export"
                            + " that connection's keys. Export sooner, use TLS 1.3, or turn resumption off");
        }
    }

    /** Null if the session cannot export, or needs no fingerprint. */
    private static byte @Nullable [] fingerprint(@Nullable SSLSession session) {
        if (session == null
                || !Exporters.hasJdkExporter(session)
                || session.getProtocol().equals("TLSv1.3")) {
            return null;
        }
        try {
            return Exporters.fromJdk(session, "EXPERIMENTAL bio-pair fingerprint", null, 16);
        } catch (SSLException refused) {
            return null;
        }
    }
}
