package dev.biopair.netty.codec.internal.eap;

import io.netty.buffer.ByteBuf;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** Picks the random of the hello out of one direction of a TLS stream, however that is cut into records and pieces. */
final class HelloRandom {
    private static final int HANDSHAKE_RECORD = 22;

    /** After the message header and the version. */
    private static final int OFFSET = 4 + 2;

    private static final int SIZE = 32;

    private final ByteBuffer recordHeader = ByteBuffer.allocate(5);
    private final ByteBuffer hello = ByteBuffer.allocate(OFFSET + SIZE);
    private int leftInRecord;

    /** Looks at the next piece of the stream, without changing it. */
    void watch(ByteBuf piece) {
        for (int i = piece.readerIndex(); i < piece.writerIndex() && hello.hasRemaining(); i++) {
            if (leftInRecord == 0) {
                addToHeader(piece.getByte(i));
                continue;
            }
            leftInRecord--;
            if (recordHeader.get(0) == HANDSHAKE_RECORD) {
                hello.put(piece.getByte(i));
            }
        }
    }

    byte[] value() {
        return Arrays.copyOfRange(hello.array(), OFFSET, OFFSET + SIZE);
    }

    private void addToHeader(byte next) {
        if (!recordHeader.put(next).hasRemaining()) {
            leftInRecord = Short.toUnsignedInt(recordHeader.rewind().getShort(3));
        }
    }
}
