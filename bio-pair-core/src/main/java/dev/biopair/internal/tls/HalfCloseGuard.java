package dev.biopair.internal.tls;

import java.nio.ByteBuffer;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLEngineResult.Status;
import javax.net.ssl.SSLException;

/**
 * Keeps an engine able to write after the peer's TLS 1.3 close_notify, as RFC 8446 section 6.1 intends. The JDK's
 * engine does so by itself. The native ones close their output in the very call that decrypts the alert. Since an alert
 * looks like any other record from outside, every TLS 1.3 record is unwrapped through here. Where a half-close is
 * allowed under TLS 1.2, so is every alert.
 *
 * <p>This class itself serves an unknown engine. It expects the worst, and looks afterwards at what the engine did.
 */
class HalfCloseGuard {
    final SSLEngine engine;

    private HalfCloseGuard(SSLEngine engine) {
        this.engine = engine;
    }

    static HalfCloseGuard of(EngineKind kind, SSLEngine engine) {
        return switch (kind.onCloseNotify()) {
            case LEAVES_OUTPUT_OPEN -> new ForJdk(engine);
            case ANSWERS_UNLESS_GUARDED ->
                kind == EngineKind.TCNATIVE ? ForTcnative.of(engine) : new ForConscrypt(engine);
            case ANSWERS -> new Unable(engine);
            case UNKNOWN -> new HalfCloseGuard(engine);
        };
    }

    /** As {@link SSLEngine#unwrap}, for one record. */
    SSLEngineResult unwrap(ByteBuffer record, ByteBuffer output) throws SSLException {
        return engine.unwrap(record, output);
    }

    /** Whether the peer's close_notify has been read. The status of a result also reflects our own. */
    boolean isInputClosed() {
        return engine.isInboundDone();
    }

    /** After the peer's close_notify, whether the engine can still write. */
    boolean keptOutputOpen() {
        // An engine that has closed its output has an answer to send, or has sent it.
        return !engine.isOutboundDone() && engine.getHandshakeStatus() != HandshakeStatus.NEED_WRAP;
    }

    /** Whether the engine may close its output if the next record is a close_notify. */
    boolean mayAnswerClose() {
        return true;
    }

    /** Whether it can keep the engine from answering a TLS 1.2 close_notify too. */
    boolean servesTls12() {
        return false;
    }

    /** Says that the records it is given are TLS 1.2 alerts. */
    void expectAlerts() {}

    /** Whether the engine already has the first byte of the next record. It says so once. */
    boolean takeFedAhead() {
        return false;
    }

    /** An engine whose output a close_notify ends too, as under TLS 1.2. */
    private static final class Unable extends HalfCloseGuard {
        Unable(SSLEngine engine) {
            super(engine);
        }

        @Override
        boolean keptOutputOpen() {
            return false;
        }
    }

    /** The JDK's engine answers only a close_notify that follows user_canceled, which {@code SSLSocket.close()} sends. */
    private static final class ForJdk extends HalfCloseGuard {
        private boolean lastLookedLikeAlert;

        ForJdk(SSLEngine engine) {
            super(engine);
        }

        @Override
        SSLEngineResult unwrap(ByteBuffer record, ByteBuffer output) throws SSLException {
            SSLEngineResult result = engine.unwrap(record, output);
            lastLookedLikeAlert =
                    result.bytesProduced() == 0 && RecordReader.isSizeOfTls13Alert(result.bytesConsumed());
            return result;
        }

        @Override
        boolean mayAnswerClose() {
            return lastLookedLikeAlert;
        }
    }

    /** With no room for plaintext Conscrypt only peeks at the record, and a peek does not answer an alert. */
    private static final class ForConscrypt extends HalfCloseGuard {
        ForConscrypt(SSLEngine engine) {
            super(engine);
        }

        @Override
        boolean servesTls12() {
            return true;
        }

        @Override
        boolean mayAnswerClose() {
            return false;
        }

        @Override
        SSLEngineResult unwrap(ByteBuffer record, ByteBuffer output) throws SSLException {
            SSLEngineResult peeked = engine.unwrap(record, output.slice(0, 0));
            if (peeked.getStatus() != Status.BUFFER_OVERFLOW) {
                return peeked;
            }
            SSLEngineResult read = engine.unwrap(record, output);
            int consumed = peeked.bytesConsumed() + read.bytesConsumed();
            return new SSLEngineResult(read.getStatus(), read.getHandshakeStatus(), consumed, read.bytesProduced());
        }
    }

    /**
     * Netty's engine answers unless its private {@code receivedShutdown} flag says that it already has, and no public
     * call sets that flag. With the flag set it no longer reports the alert either, so it has to be probed with one byte.
     * That rules out an engine from {@code newEngine}, which takes only whole records, and one whose fields are closed.
     */
    private static final class ForTcnative extends HalfCloseGuard {

        private final NettyEngines.TcnativeFlags flags;

        /** The flag is set, so the engine no longer reports a close_notify. */
        private boolean guarded;

        private boolean closed;
        private boolean fedAhead;

        /** Under TLS 1.2 only a warning is not the end, and only another alert may then follow: data would fail its MAC. */
        private byte nextRecordType = RecordReader.APPLICATION_DATA;

        private ForTcnative(SSLEngine engine, NettyEngines.TcnativeFlags flags) {
            super(engine);
            this.flags = flags;
        }

        static HalfCloseGuard of(SSLEngine engine) {
            NettyEngines.TcnativeFlags flags =
                    NettyEngines.tcnativeFlags(engine.getClass()).orElse(null);
            return flags == null || flags.takesOnlyWholeRecords(engine)
                    ? new Unable(engine)
                    : new ForTcnative(engine, flags);
        }

        @Override
        boolean mayAnswerClose() {
            return false;
        }

        @Override
        SSLEngineResult unwrap(ByteBuffer record, ByteBuffer output) throws SSLException {
            if (!guarded) {
                flags.setReceivedShutdown(engine);
                guarded = true;
            }
            SSLEngineResult result = engine.unwrap(record, output);
            if (result.bytesProduced() == 0
                    && !record.hasRemaining()
                    && result.getHandshakeStatus() != HandshakeStatus.NEED_WRAP) {
                // A closed engine takes no more input. Every later record starts with this byte, so it can be offered
                // now to tell a close_notify from a ticket, a key update or an empty record.
                ByteBuffer recordStart = ByteBuffer.wrap(new byte[] {nextRecordType});
                fedAhead = engine.unwrap(recordStart, output).bytesConsumed() > 0;
                closed = !fedAhead;
            }
            return result;
        }

        @Override
        boolean servesTls12() {
            return true;
        }

        @Override
        void expectAlerts() {
            nextRecordType = RecordReader.ALERT;
        }

        @Override
        boolean isInputClosed() {
            return closed || engine.isInboundDone();
        }

        @Override
        boolean keptOutputOpen() {
            return closed;
        }

        @Override
        boolean takeFedAhead() {
            boolean was = fedAhead;
            fedAhead = false;
            return was;
        }
    }
}
