package dev.biopair.internal.tls;

import static java.util.Objects.requireNonNull;

import dev.biopair.HelloReader;
import dev.biopair.TlsSession;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.EnumSet;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/** Watches a connection's handshakes, and keeps what they agreed on. */
public final class Negotiation {
    private static final int CLEAR_ALERT_LENGTH = RecordReader.HEADER_LENGTH + 2;

    private final SSLEngine engine;

    /** Null once the opening handshake has ended. */
    private @Nullable HelloReader hellos;

    private volatile @Nullable TlsSession session;

    /** The description of an alert that came in clear though the server had chosen TLS 1.3, or 0. */
    private byte clearAlert;

    /** Whether a client has been told to verify the server's name. */
    public boolean verifiesHostName;

    private boolean takenOver;

    public Negotiation(SSLEngine engine, HelloReader hellos) {
        this.engine = engine;
        this.hellos = hellos;
    }

    public @Nullable TlsSession session() {
        return session;
    }

    /** The engine's next delegated task, or null. */
    public @Nullable Runnable task() {
        Runnable task = engine.getDelegatedTask();
        if (task == null || !mayShareRandoms()) {
            return task;
        }
        return SharedRandoms.fingerprinting(
                task,
                engine,
                hellos != null ? hellos.sessionId() : engine.getSession().getId());
    }

    /** The engine had begun its handshake under another handler. */
    void takenOver() {
        takenOver = true;
        if (mayShareRandoms() && SharedRandoms.handshakeSession(engine) != null) {
            SharedRandoms.distrustFirst(engine);
        }
    }

    void sent(ByteBuf records) {
        if (hellos != null) {
            hellos.sent(records);
        }
    }

    /** A copy of the reader's record if {@link #received} needs one, since the engine may overwrite the record. Otherwise null. */
    @Nullable
    ByteBuf copyIfInClear(RecordReader reader) throws IOException {
        if (hellos == null
                || reader.remaining() != reader.length()
                || reader.bytes().getByte(0) == RecordReader.APPLICATION_DATA) {
            return null;
        }
        byte[] record = new byte[reader.length()];
        reader.bytes().copyTo(ByteBuffer.wrap(record), record.length);
        if (record[0] == RecordReader.ALERT && record.length == CLEAR_ALERT_LENGTH && hellos.isTls13()) {
            clearAlert = record[CLEAR_ALERT_LENGTH - 1];
        }
        return Unpooled.wrappedBuffer(record);
    }

    void received(ByteBuf record) {
        requireNonNull(hellos).received(record);
    }

    /**
     * OpenSSL's client refuses a certificate before it has begun to encrypt. Engines try to decrypt that alert, and report a
     * bad record, so the alert is named in their place.
     */
    SSLException explain(SSLException failure) {
        if (clearAlert == 0 || engine.getUseClientMode()) {
            return failure;
        }
        SSLException named =
                new SSLHandshakeException("Received fatal alert: " + Alerts.name(Byte.toUnsignedInt(clearAlert)));
        named.initCause(failure);
        return named;
    }

    void renegotiationBegun() {
        if (Exporters.jdkExports()) {
            SharedRandoms.forget(engine);
        }
    }

    /** Returns what was agreed. {@code weSpokeLast} says whether we sent anything after the peer's Finished. */
    TlsSession finished(boolean weSpokeLast) throws SSLException {
        // In a full TLS 1.2 handshake the server speaks last, and in an abbreviated one the client does.
        TlsSession agreed = hellos != null
                ? Sessions.opened(engine, hellos)
                : Sessions.renegotiated(engine, requireNonNull(session), weSpokeLast == engine.getUseClientMode());
        if (verifiesHostName && hellos != null && engine.getUseClientMode()) {
            // The JDK itself resumes only a session that was made with the same verification.
            boolean resumedSafely = EngineKind.of(engine) == EngineKind.JDK && !takenOver;
            HostNames.verify(engine, agreed, resumedSafely || (!agreed.isResumed() && hellos.serverRandom() != null));
        }
        hellos = null;
        session = agreed;
        if (mayShareRandoms()) {
            SharedRandoms.choose(engine, agreed.isResumed());
        }
        return agreed;
    }

    private boolean mayShareRandoms() {
        boolean tls13 = hellos != null
                ? hellos.isTls13()
                : requireNonNull(session).protocol().equals("TLSv1.3");
        return Exporters.jdkExports()
                && !tls13
                && EnumSet.of(EngineKind.JDK, EngineKind.UNKNOWN).contains(EngineKind.of(engine));
    }
}
