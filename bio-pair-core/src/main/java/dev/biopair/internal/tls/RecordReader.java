package dev.biopair.internal.tls;

import dev.biopair.NotTlsException;
import dev.biopair.TruncationException;
import dev.biopair.internal.queue.ByteQueue;
import dev.biopair.internal.queue.Half;
import io.netty.buffer.ByteBufAllocator;
import java.io.IOException;
import java.nio.ByteBuffer;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * Finds whole TLS records in a half's input, and asks for exactly the bytes that are missing. A record stays in the
 * pair if it fits there, and is staged otherwise.
 */
final class RecordReader {
    static final int CHANGE_CIPHER_SPEC = 20;
    static final int ALERT = 21;
    static final int HANDSHAKE = 22;
    static final int APPLICATION_DATA = 23;
    static final int HEADER_LENGTH = 5;
    static final int MAX_PLAINTEXT = 16 * 1024;

    static final int MAJOR_VERSION = 3;

    /** A header, two bytes of alert, the content type and a tag. */
    private static final int TLS13_ALERT = HEADER_LENGTH + 2 + 1 + 16;

    /** Sees each record's header once, before the body is awaited. */
    interface HeaderCheck {
        void check(int type, int bodyLength) throws SSLException;
    }

    private final Half half;

    private final HeaderCheck headerCheck;

    /** Holds the start of the current record, and never more than that record. */
    private @Nullable ByteQueue staged;

    /** The bytes of the current record that the engine has not taken; 0 until its header is parsed. */
    private int remaining;

    private int length;
    private boolean cut;

    RecordReader(Half half, HeaderCheck headerCheck) {
        this.half = half;

        this.headerCheck = headerCheck;
    }

    /** Returns whether a whole record is there. If not, the read request is set. */
    boolean next() throws IOException {
        if (remaining == 0 && !parseHeader()) {
            return false;
        }
        if (gather(remaining)) {
            return true;
        }
        if (!half.mayGetMore()) {
            throw truncated((remaining - bytes().size()) + " of its " + length + " bytes");
        }
        return false;
    }

    /** Whether no byte of a record is here, and the input has not ended. */
    boolean isWaiting() {
        return staged == null && half.isWaiting();
    }

    /** Whether {@link #next()} has thrown because the input ended. */
    boolean wasCut() {
        return cut;
    }

    /** The queue that starts with the current record. */
    ByteQueue bytes() throws IOException {
        return staged != null ? staged : half.incoming();
    }

    ByteBufAllocator allocator() {
        return half.allocator();
    }

    int remaining() {
        return remaining;
    }

    /** Whether the current record is a TLS 1.2 alert, of which the engine has taken nothing. */
    boolean isAtAlert() throws IOException {
        return remaining == length && bytes().getByte(0) == ALERT;
    }

    /** The length of the current record, with its header. */
    int length() {
        return length;
    }

    /**
     * Whether the next record looks like a close_notify, and nothing but another alert has come behind it. This is only
     * a guess at what to do first: the engine alone can say what the record is.
     */
    boolean mayBeAtClose(boolean tls13) throws IOException {
        ByteQueue bytes = bytes();
        if (bytes.size() < HEADER_LENGTH) {
            return !tls13 && bytes.size() > 0 && bytes.getByte(0) == ALERT;
        }
        int end = HEADER_LENGTH + bytes.getUnsignedShort(3);
        if (tls13) {
            return isSizeOfTls13Alert(end) && bytes.size() <= end;
        }
        return bytes.getByte(0) == ALERT
                && (bytes.size() <= end || bytes.getByte(end) == ALERT || !isType(bytes.getByte(end)));
    }

    /** TLS 1.3 hides the type of a record. These are the sizes of an alert with no padding and with the JDK's. */
    static boolean isSizeOfTls13Alert(int length) {
        return length == TLS13_ALERT || length == TLS13_ALERT + 16;
    }

    /** Whether no record is here, or the next has the header of data. */
    boolean isDataNext(int maxBody) throws IOException {
        ByteQueue bytes = bytes();
        return bytes.size() < HEADER_LENGTH
                ? isWaiting()
                : bytes.getUnsignedShort(0) == (APPLICATION_DATA << 8 | MAJOR_VERSION)
                        && bytes.getUnsignedShort(3) <= maxBody;
    }

    void consume(int count) throws IOException {
        bytes().skip(count);
        remaining -= count;
        if (remaining == 0) {
            staged = null;
        }
    }

    /** The current record was taken out of {@link #bytes()}. Keeps a copy of the rest that the engine has not read. */
    void putBack(ByteBuffer rest, int count) {
        remaining = count;
        staged = null;
        if (count > 0) {
            staged = new ByteQueue(half.allocator());
            staged.addCopy(rest, count);
        }
    }

    void release() {
        if (staged != null) {
            staged.clear();
            staged = null;
        }
    }

    private boolean parseHeader() throws IOException {
        if (bytes().size() < HEADER_LENGTH && !gather(HEADER_LENGTH)) {
            checkPartialHeader(bytes(), !half.mayGetMore());
            return false;
        }
        ByteQueue bytes = bytes();
        int typeAndVersion = bytes.getUnsignedShort(0);
        int type = typeAndVersion >> 8;
        if (!isType(type) || (typeAndVersion & 0xff) != MAJOR_VERSION) {
            refuse(bytes, false);
            return false;
        }
        int bodyLength = bytes.getUnsignedShort(3);
        headerCheck.check(type, bodyLength);
        length = HEADER_LENGTH + bodyLength;
        remaining = length;
        return true;
    }

    private void checkPartialHeader(ByteQueue bytes, boolean ended) throws IOException {
        if (bytes.size() == 0) {
            if (ended) {
                throw cut("the peer's input ended without close_notify", false);
            }
        } else if (!isType(bytes.getByte(0)) || (bytes.size() > 1 && bytes.getByte(1) != MAJOR_VERSION)) {
            refuse(bytes, ended);
        } else if (ended) {
            throw truncated("part of its header");
        }
    }

    private static boolean isType(int type) {
        return type >= CHANGE_CIPHER_SPEC && type <= APPLICATION_DATA;
    }

    /** Returns whether {@link #bytes()} holds {@code count} bytes. */
    private boolean gather(int count) throws IOException {
        if (staged == null) {
            boolean complete = half.require(count);
            if (complete || count <= half.incomingLimit() || half.incoming().size() == 0) {
                return complete;
            }
            staged = new ByteQueue(half.allocator());
        }
        ByteQueue incoming = half.incoming();
        incoming.moveTo(staged, Math.min(count - staged.size(), incoming.size()));
        return half.require(count - staged.size());
    }

    private void refuse(ByteQueue bytes, boolean ended) throws SSLException {
        StringBuilder start = new StringBuilder();
        for (int i = 0; i < Math.min(bytes.size(), HEADER_LENGTH); i++) {
            start.append((char) (bytes.getByte(i) & 0xff));
        }
        String refusal = ForeignProtocols.describe(start.toString(), ended);
        if (refusal != null) {
            throw new NotTlsException(refusal);
        }
    }

    private SSLException truncated(String missing) {
        return cut("the input ended inside a TLS record, truncated by " + missing, true);
    }

    /** The exception for an input that has ended without close_notify. */
    SSLException cut(String message, boolean insideRecord) {
        cut = true;
        return new TruncationException(message, insideRecord);
    }
}
