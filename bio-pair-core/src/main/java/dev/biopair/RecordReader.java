package dev.biopair;

import java.io.IOException;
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

    private static final int MAJOR_VERSION = 3;

    /** Sees each record's header once, before the body is awaited. */
    interface HeaderCheck {
        void check(int type, int bodyLength) throws SSLException;
    }

    private final Bio bio;
    private final HeaderCheck headerCheck;

    /** Holds the start of the current record, and never more than that record. */
    private @Nullable ByteQueue staged;

    /** The bytes of the current record that the engine has not taken; 0 until its header is parsed. */
    private int remaining;

    private int length;

    RecordReader(Bio bio, HeaderCheck headerCheck) {
        this.bio = bio;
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
        if (!bio.shouldRead()) {
            throw truncated((remaining - bytes().size()) + " of its " + length + " bytes");
        }
        return false;
    }

    /** The queue that starts with the current record. */
    ByteQueue bytes() throws IOException {
        return staged != null ? staged : bio.incoming();
    }

    int remaining() {
        return remaining;
    }

    /** The length of the current record, with its header. */
    int length() {
        return length;
    }

    /** The content type of the record that comes next, or -1 if none has begun. */
    int nextType() throws IOException {
        ByteQueue bytes = bytes();
        return bytes.size() == 0 ? -1 : bytes.getByte(0);
    }

    void consume(int count) throws IOException {
        bytes().skip(count);
        remaining -= count;
        if (remaining == 0) {
            staged = null;
        }
    }

    void release() {
        if (staged != null) {
            staged.clear();
            staged = null;
        }
    }

    private boolean parseHeader() throws IOException {
        boolean whole = gather(HEADER_LENGTH);
        boolean ended = !whole && !bio.shouldRead();
        ByteQueue bytes = bytes();
        int available = bytes.size();
        if (available == 0) {
            if (ended) {
                throw new TruncationException("the peer's input ended without close_notify", false);
            }
            return false;
        }
        int type = bytes.getByte(0);
        if (type < CHANGE_CIPHER_SPEC
                || type > APPLICATION_DATA
                || (available > 1 && bytes.getByte(1) != MAJOR_VERSION)) {
            refuse(bytes, ended);
            return false;
        }
        if (ended) {
            throw truncated("part of its header");
        }
        if (whole) {
            int bodyLength = (bytes.getByte(3) & 0xff) << 8 | (bytes.getByte(4) & 0xff);
            headerCheck.check(type, bodyLength);
            length = HEADER_LENGTH + bodyLength;
            remaining = length;
        }
        return whole;
    }

    /** Returns whether {@link #bytes()} holds {@code count} bytes. */
    private boolean gather(int count) throws IOException {
        if (staged == null) {
            boolean complete = bio.require(count);
            if (complete || count <= bio.readBufferSize() || bio.pending() == 0) {
                return complete;
            }
            staged = new ByteQueue(bio.allocator());
        }
        ByteQueue incoming = bio.incoming();
        incoming.moveTo(staged, Math.min(count - staged.size(), incoming.size()));
        return bio.require(count - staged.size());
    }

    private static void refuse(ByteQueue bytes, boolean ended) throws NotTlsException {
        StringBuilder start = new StringBuilder();
        for (int i = 0; i < Math.min(bytes.size(), HEADER_LENGTH); i++) {
            start.append((char) (bytes.getByte(i) & 0xff));
        }
        NotTlsException refusal = ForeignProtocols.refuse(start.toString(), ended);
        if (refusal != null) {
            throw refusal;
        }
    }

    private static TruncationException truncated(String missing) {
        return new TruncationException("the input ended inside a TLS record, truncated by " + missing, true);
    }
}
