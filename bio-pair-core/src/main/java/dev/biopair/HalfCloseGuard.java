package dev.biopair;

import java.lang.reflect.Field;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLException;

/**
 * Keeps an engine able to write after the peer's TLS 1.3 close_notify, as RFC 8446 section 6.1 intends. The JDK's
 * engine does so by itself. The native ones close their output in the very call that decrypts the alert, so every
 * record of an alert's size goes through here. A padded close_notify does not, and ends both directions.
 */
class HalfCloseGuard {
    /** A header, two bytes of alert, the content type and a 16-byte tag. */
    static final int ALERT_RECORD_LENGTH = RecordReader.HEADER_LENGTH + 2 + 1 + 16;

    final SSLEngine engine;

    private HalfCloseGuard(SSLEngine engine) {
        this.engine = engine;
    }

    static HalfCloseGuard of(EngineKind kind, SSLEngine engine) {
        return switch (kind) {
            case JAVA -> new HalfCloseGuard(engine);
            case CONSCRYPT -> new ForConscrypt(engine);
            case TCNATIVE -> new ForTcnative(engine);
        };
    }

    /** As {@link SSLEngine#unwrap}, for a record that may be a close_notify. */
    SSLEngineResult unwrap(ByteBuffer record, ByteBuffer output) throws SSLException {
        return engine.unwrap(record, output);
    }

    /** Whether a close_notify was read that the engine does not admit to. */
    boolean sawCloseNotify() {
        return false;
    }

    /** After the peer's close_notify, whether the engine can still write. */
    boolean keptOutputOpen() {
        // An engine that has closed its output has an answer to send, or has sent it.
        return !engine.isOutboundDone() && engine.getHandshakeStatus() != SSLEngineResult.HandshakeStatus.NEED_WRAP;
    }

    /** How many bytes of the next record the engine was given ahead of time. */
    int takeBytesFedAhead() {
        return 0;
    }

    /** With no room for plaintext Conscrypt only peeks at the record, and a peek does not answer an alert. */
    private static final class ForConscrypt extends HalfCloseGuard {
        ForConscrypt(SSLEngine engine) {
            super(engine);
        }

        @Override
        SSLEngineResult unwrap(ByteBuffer record, ByteBuffer output) throws SSLException {
            return engine.unwrap(record, output.limit(0));
        }
    }

    /**
     * Netty's engine answers unless its private {@code receivedShutdown} flag says that it already has, and no public
     * call sets that flag. Where the field is out of reach, a close_notify ends both directions.
     */
    private static final class ForTcnative extends HalfCloseGuard {
        private static final ClassValue<Optional<Field>> RECEIVED_SHUTDOWN = new ClassValue<>() {
            @Override
            protected Optional<Field> computeValue(Class<?> engineType) {
                return Stream.<Class<?>>iterate(engineType, Objects::nonNull, Class::getSuperclass)
                        .flatMap(type -> Arrays.stream(type.getDeclaredFields()))
                        .filter(field -> field.getName().equals("receivedShutdown"))
                        .filter(field -> field.getType() == boolean.class && field.trySetAccessible())
                        .findFirst();
            }
        };

        private boolean closed;
        private int fedAhead;

        ForTcnative(SSLEngine engine) {
            super(engine);
        }

        @Override
        SSLEngineResult unwrap(ByteBuffer record, ByteBuffer output) throws SSLException {
            Field flag = RECEIVED_SHUTDOWN.get(engine.getClass()).orElse(null);
            if (flag == null) {
                return engine.unwrap(record, output);
            }
            set(flag, true);
            try {
                SSLEngineResult result = engine.unwrap(record, output);
                if (result.bytesProduced() == 0
                        && !record.hasRemaining()
                        && result.getHandshakeStatus() == SSLEngineResult.HandshakeStatus.NOT_HANDSHAKING) {
                    // A closed engine takes no more input. Every later record starts with this byte, so it can be
                    // offered now to tell a close_notify from another record without data.
                    record.clear().put((byte) RecordReader.APPLICATION_DATA).flip();
                    fedAhead = engine.unwrap(record, output).bytesConsumed();
                    closed = fedAhead == 0;
                }
                return result;
            } finally {
                set(flag, closed);
            }
        }

        @Override
        boolean sawCloseNotify() {
            return closed;
        }

        @Override
        int takeBytesFedAhead() {
            int count = fedAhead;
            fedAhead = 0;
            return count;
        }

        private void set(Field flag, boolean value) {
            try {
                flag.setBoolean(engine, value);
            } catch (IllegalAccessException e) {
                throw new IllegalStateException("the field was made accessible", e);
            }
        }
    }
}
