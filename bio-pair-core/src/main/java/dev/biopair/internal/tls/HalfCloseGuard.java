package dev.biopair.internal.tls;

import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLEngineResult.Status;
import javax.net.ssl.SSLException;

/**
 * Keeps an engine able to write after the peer's TLS 1.3 close_notify, as RFC 8446 section 6.1 intends. The JDK's
 * engine does so by itself. The native ones close their output in the very call that decrypts the alert. Since an alert
 * looks like any other record from outside, every TLS 1.3 record is unwrapped through here.
 */
class HalfCloseGuard {
    final SSLEngine engine;

    private HalfCloseGuard(SSLEngine engine) {
        this.engine = engine;
    }

    static HalfCloseGuard of(EngineKind kind, SSLEngine engine) {
        return switch (kind) {
            case JAVA -> new HalfCloseGuard(engine);
            case BOUNCY_CASTLE -> new Unable(engine);
            case CONSCRYPT -> new ForConscrypt(engine);
            case TCNATIVE -> ForTcnative.of(engine);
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
        return !answersCloseByItself()
                && !engine.isOutboundDone()
                && engine.getHandshakeStatus() != HandshakeStatus.NEED_WRAP;
    }

    boolean answersCloseByItself() {
        return false;
    }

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
        boolean answersCloseByItself() {
            return true;
        }
    }

    /** With no room for plaintext Conscrypt only peeks at the record, and a peek does not answer an alert. */
    private static final class ForConscrypt extends HalfCloseGuard {
        ForConscrypt(SSLEngine engine) {
            super(engine);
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
        private static final ByteBuffer RECORD_START =
                ByteBuffer.allocateDirect(1).put(0, (byte) RecordReader.APPLICATION_DATA);

        private record Fields(Field receivedShutdown, Field jdkCompatibilityMode) {}

        private static final ClassValue<Optional<Fields>> FIELDS = new ClassValue<>() {
            @Override
            protected Optional<Fields> computeValue(Class<?> type) {
                return flag(type, "receivedShutdown")
                        .flatMap(first -> flag(type, "jdkCompatibilityMode").map(second -> new Fields(first, second)));
            }
        };

        private final Field receivedShutdown;

        /** The flag is set, so the engine no longer reports a close_notify. */
        private boolean guarded;

        private boolean closed;
        private boolean fedAhead;

        private ForTcnative(SSLEngine engine, Field receivedShutdown) {
            super(engine);
            this.receivedShutdown = receivedShutdown;
        }

        static HalfCloseGuard of(SSLEngine engine) {
            Fields fields = FIELDS.get(engine.getClass()).orElse(null);
            try {
                return fields == null || fields.jdkCompatibilityMode().getBoolean(engine)
                        ? new Unable(engine)
                        : new ForTcnative(engine, fields.receivedShutdown());
            } catch (IllegalAccessException e) {
                throw new IllegalStateException("the field was made accessible", e);
            }
        }

        @Override
        SSLEngineResult unwrap(ByteBuffer record, ByteBuffer output) throws SSLException {
            if (!guarded) {
                setFlag();
            }
            SSLEngineResult result = engine.unwrap(record, output);
            if (result.bytesProduced() == 0
                    && !record.hasRemaining()
                    && result.getHandshakeStatus() != HandshakeStatus.NEED_WRAP) {
                // A closed engine takes no more input. Every later record starts with this byte, so it can be offered
                // now to tell a close_notify from a ticket, a key update or an empty record.
                fedAhead = engine.unwrap(RECORD_START.duplicate(), output).bytesConsumed() > 0;
                closed = !fedAhead;
            }
            return result;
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

        private void setFlag() {
            try {
                receivedShutdown.setBoolean(engine, true);
            } catch (IllegalAccessException e) {
                throw new IllegalStateException("the field was made accessible", e);
            }
            guarded = true;
        }

        private static Optional<Field> flag(Class<?> engineType, String name) {
            return Stream.<Class<?>>iterate(engineType, Objects::nonNull, Class::getSuperclass)
                    .flatMap(type -> Arrays.stream(type.getDeclaredFields()))
                    .filter(field -> field.getName().equals(name) && field.getType() == boolean.class)
                    .filter(Field::trySetAccessible)
                    .findFirst();
        }
    }
}
