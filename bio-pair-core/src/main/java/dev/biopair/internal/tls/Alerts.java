package dev.biopair.internal.tls;

import io.netty.buffer.Unpooled;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Map;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;

/**
 * Gets an alert to the peer. Once keys may be in use only the engine can make one, and engines have no call for it. So a
 * fault that was found before the engine saw the record is shown to the engine as a record that it must refuse.
 */
final class Alerts {
    /** Engines give up their alert within two calls. The bound is for one that never stops. */
    private static final int MAX_WRAPS = 8;

    /** Longer than any engine accepts: the JDK takes records of twice the usual size. */
    private static final int OVERSIZED_BODY = 34_000;

    /** RFC 8446 section 6. */
    private static final Map<Integer, String> NAMES = Map.ofEntries(
            Map.entry(10, "unexpected_message"),
            Map.entry(20, "bad_record_mac"),
            Map.entry(22, "record_overflow"),
            Map.entry(40, "handshake_failure"),
            Map.entry(42, "bad_certificate"),
            Map.entry(43, "unsupported_certificate"),
            Map.entry(44, "certificate_revoked"),
            Map.entry(45, "certificate_expired"),
            Map.entry(46, "certificate_unknown"),
            Map.entry(47, "illegal_parameter"),
            Map.entry(48, "unknown_ca"),
            Map.entry(49, "access_denied"),
            Map.entry(50, "decode_error"),
            Map.entry(51, "decrypt_error"),
            Map.entry(70, "protocol_version"),
            Map.entry(71, "insufficient_security"),
            Map.entry(80, "internal_error"),
            Map.entry(90, "user_canceled"),
            Map.entry(109, "missing_extension"),
            Map.entry(110, "unsupported_extension"),
            Map.entry(112, "unrecognized_name"),
            Map.entry(113, "bad_certificate_status_response"),
            Map.entry(120, "no_application_protocol"));

    enum Reason {
        UNEXPECTED_MESSAGE,
        RECORD_OVERFLOW,
        CANCELLED
    }

    private final SSLEngine engine;
    private final Wrapper wrapper;
    private final RecordWriter writer;

    Alerts(SSLEngine engine, Wrapper wrapper, RecordWriter writer) {
        this.engine = engine;
        this.wrapper = wrapper;
        this.writer = writer;
    }

    static String name(int description) {
        return NAMES.getOrDefault(description, "number " + description);
    }

    /** Takes the alert of an engine that has thrown. Closing the engine would add a close_notify, and pass for a clean end. */
    void collect() {
        for (int i = 0; i < MAX_WRAPS; i++) {
            try {
                if (wrapper.wrap(Unpooled.EMPTY_BUFFER, 0).bytesProduced() == 0) {
                    break;
                }
            } catch (IOException | RuntimeException ignored) {
                // Engines repeat the failure here, some before the alert and some after it.
            }
        }
    }

    /** For an engine that has read nothing, and so has no keys. */
    void sendInClear(Reason reason) {
        // Each alert is a level and a description. To cancel is user_canceled, then close_notify (RFC 8446 section
        // 6.1).
        ByteBuffer records = switch (reason) {
            case UNEXPECTED_MESSAGE -> alert(2, 10);
            case RECORD_OVERFLOW -> alert(2, 22);
            case CANCELLED ->
                ByteBuffer.allocate(14).put(alert(1, 90)).put(alert(1, 0)).flip();
        };
        try {
            writer.add(Unpooled.wrappedBuffer(records));
        } catch (IOException unpaired) {
            // Nobody is left to tell.
        }
    }

    /** The engine chooses the alert, and not every engine has the one that fits. */
    void provoke(Reason reason) {
        // Conscrypt refuses an oversized record without an alert.
        ByteBuffer record = reason == Reason.RECORD_OVERFLOW && EngineKind.of(engine) != EngineKind.CONSCRYPT
                ? header(RecordReader.APPLICATION_DATA, OVERSIZED_BODY, OVERSIZED_BODY)
                : header(RecordReader.CHANGE_CIPHER_SPEC, 1, 1);
        try {
            engine.unwrap(record, ByteBuffer.allocate(OVERSIZED_BODY + RecordReader.HEADER_LENGTH));
        } catch (SSLException | RuntimeException expected) {
            // The refusal is what makes the alert.
        }
        collect();
    }

    private static ByteBuffer alert(int level, int description) {
        return header(RecordReader.ALERT, 2, 2).put(5, (byte) level).put(6, (byte) description);
    }

    /** A record's header, followed by some zeros. */
    private static ByteBuffer header(int type, int bodyLength, int zeros) {
        return ByteBuffer.allocate(RecordReader.HEADER_LENGTH + zeros)
                .put(0, (byte) type)
                .putShort(1, (short) 0x0303)
                .putShort(3, (short) bodyLength);
    }
}
