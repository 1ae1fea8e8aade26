package dev.biopair.internal.tls;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;

/** Finds the handshake messages that travel in clear in one direction of a connection, however the bytes are cut. */
public final class HandshakeMessages {
    private static final int MESSAGE_HEADER_LENGTH = 4;

    /** No hello is longer: its extensions and its list of suites each have a length of two bytes. */
    private static final int MAX_KEPT = 3 << 16;

    public interface Listener {
        /** How many bytes of the start of such a message it needs. */
        int bytesWanted(int type);

        void onMessage(int type, ByteBuffer start);

        /** Whether a change_cipher_spec now means that what follows is encrypted. Under TLS 1.3 it means nothing. */
        boolean changesCipher();
    }

    private final ByteBuffer recordHeader = ByteBuffer.allocate(RecordReader.HEADER_LENGTH);
    private final ByteBuffer messageHeader = ByteBuffer.allocate(MESSAGE_HEADER_LENGTH);
    private final ByteArrayOutputStream kept = new ByteArrayOutputStream(0);
    private int leftInRecord;
    private int leftInMessage;

    /** Whether the rest is encrypted, or is not TLS. */
    private boolean over;

    /** Reads the next bytes of the stream, and leaves the buffer as it is. */
    public void add(ByteBuf bytes, Listener listener) {
        for (int index = bytes.readerIndex(); index < bytes.writerIndex() && !over; ) {
            int count = 1;
            if (leftInRecord == 0) {
                addToRecordHeader(bytes.getByte(index), listener);
            } else {
                count = Math.min(leftInRecord, bytes.writerIndex() - index);
                if (recordHeader.get(0) == RecordReader.HANDSHAKE) {
                    count = addToMessage(bytes, index, count, listener);
                }
                leftInRecord -= count;
            }
            index += count;
        }
    }

    private void addToRecordHeader(byte next, Listener listener) {
        if (recordHeader.put(next).hasRemaining()) {
            return;
        }
        int type = recordHeader.rewind().get(0);
        leftInRecord = Short.toUnsignedInt(recordHeader.getShort(3));
        over = recordHeader.get(1) != RecordReader.MAJOR_VERSION
                || (type == RecordReader.CHANGE_CIPHER_SPEC
                        ? listener.changesCipher()
                        : type != RecordReader.HANDSHAKE && type != RecordReader.ALERT);
    }

    /** Returns how many of the bytes it took. */
    private int addToMessage(ByteBuf bytes, int index, int length, Listener listener) {
        int count = 1;
        if (messageHeader.hasRemaining()) {
            if (messageHeader.put(bytes.getByte(index)).hasRemaining()) {
                return count;
            }
            leftInMessage = messageHeader.getInt(0) & 0xffffff;
        } else {
            count = Math.min(length, leftInMessage);
            leftInMessage -= count;
            int wanted = Math.min(listener.bytesWanted(messageHeader.get(0)), MAX_KEPT) - kept.size();
            kept.writeBytes(ByteBufUtil.getBytes(bytes, index, Math.min(count, wanted)));
        }
        if (leftInMessage == 0) {
            listener.onMessage(messageHeader.rewind().get(0), ByteBuffer.wrap(kept.toByteArray()));
            kept.reset();
        }
        return count;
    }
}
