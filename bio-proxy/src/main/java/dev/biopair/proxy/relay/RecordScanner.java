package dev.biopair.proxy.relay;

import io.netty.buffer.ByteBuf;

/** Follows the boundaries of TLS records in a stream, up to its first alert. */
final class RecordScanner {
    static final byte APPLICATION_DATA = 23;

    private static final byte ALERT = 21;
    private static final int HEADER_LENGTH = 5;
    private static final int LENGTH_OFFSET = 3;

    private int headerSeen;
    private int length;
    private int bodyLeft;

    /** How many of these bytes, the next in the stream, come before an alert record; -1 if none begins in them. */
    int bytesBeforeAlert(ByteBuf bytes) {
        int index = bytes.readerIndex();
        while (index < bytes.writerIndex()) {
            if (bodyLeft > 0) {
                int skipped = Math.min(bodyLeft, bytes.writerIndex() - index);
                bodyLeft -= skipped;
                index += skipped;
                continue;
            }
            int next = bytes.getUnsignedByte(index);
            if (headerSeen == 0 && next == ALERT) {
                return index - bytes.readerIndex();
            }
            index++;
            // A header ends with the length.
            length = (length << Byte.SIZE | next) & 0xffff;
            headerSeen = (headerSeen + 1) % HEADER_LENGTH;
            bodyLeft = headerSeen == 0 ? length : 0;
        }
        return -1;
    }

    /** The length of the record that the bytes begin with, or -1 if they end inside it. */
    static int lengthOfWholeRecord(ByteBuf bytes) {
        if (bytes.readableBytes() < HEADER_LENGTH) {
            return -1;
        }
        int whole = HEADER_LENGTH + bytes.getUnsignedShort(bytes.readerIndex() + LENGTH_OFFSET);
        return whole <= bytes.readableBytes() ? whole : -1;
    }
}
