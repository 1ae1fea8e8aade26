package dev.biopair.netty.codec;

import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.CorruptedFrameException;
import java.nio.ByteBuffer;

/** Finds the end of the first packet of LOGIN7, however its bytes are split. */
final class TdsLoginPacket {
    private static final int LOGIN7 = 0x10;

    /** The type, the status and the length. */
    private final ByteBuffer start = ByteBuffer.allocate(4);

    private long seen;

    /** Looks at the next piece of the stream, without changing it. It throws if that does not begin with a LOGIN7. */
    void watch(ByteBuf piece) {
        for (int i = piece.readerIndex(); i < piece.writerIndex() && start.hasRemaining(); i++) {
            start.put(piece.getByte(i));
        }
        seen += piece.readableBytes();
        if (seen > 0 && start.get(0) != LOGIN7) {
            throw new CorruptedFrameException("the first TDS packet after the handshake is not a LOGIN7");
        }
        if (!start.hasRemaining()) {
            TdsHandshakeCodec.checkLength(length());
        }
    }

    boolean isComplete() {
        return !start.hasRemaining() && seen >= length();
    }

    int length() {
        return Short.toUnsignedInt(start.getShort(2));
    }
}
