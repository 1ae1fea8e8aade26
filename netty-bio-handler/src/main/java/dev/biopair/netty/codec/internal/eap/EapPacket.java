package dev.biopair.netty.codec.internal.eap;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.codec.TooLongFrameException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** One packet of RFC 3748. Success and Failure have no type, which is 0 here. The data follows the type. */
public record EapPacket(int code, int identifier, int type, ByteBuffer data) {
    static final int REQUEST = 1;
    static final int RESPONSE = 2;
    static final int SUCCESS = 3;
    static final int FAILURE = 4;

    static final int IDENTITY = 1;
    static final int NOTIFICATION = 2;
    static final int NAK = 3;
    public static final int TLS = 13;

    static final int LENGTH_INCLUDED = 0x80;
    static final int MORE_FRAGMENTS = 0x40;
    static final int START = 0x20;

    /** The header, the type, the flags and the total length. */
    public static final int MAX_OVERHEAD = 10;

    private static final int HEADER_SIZE = 4;

    static EapPacket of(int code, int identifier, int type, byte... data) {
        return new EapPacket(code, identifier, type, ByteBuffer.wrap(data));
    }

    /** Reads a packet into memory that needs no release, or nothing if it is not complete. */
    static @Nullable EapPacket read(ByteBuf in, int maxSize) {
        int code = in.getUnsignedByte(in.readerIndex());
        if (code < REQUEST || code > FAILURE) {
            throw new CorruptedFrameException("an EAP packet has the unknown code " + code);
        }
        if (in.readableBytes() < HEADER_SIZE) {
            return null;
        }
        int length = in.getUnsignedShort(in.readerIndex() + 2);
        boolean typed = code <= RESPONSE;
        if (typed ? length <= HEADER_SIZE : length != HEADER_SIZE) {
            throw new CorruptedFrameException(
                    "an EAP packet with the code " + code + " announces " + length + " bytes");
        }
        if (length > maxSize) {
            throw new TooLongFrameException("an EAP packet announces " + length + " bytes, beyond maxMessageSize");
        }
        if (in.readableBytes() < length) {
            return null;
        }
        int identifier = in.getUnsignedByte(in.readerIndex() + 1);
        in.skipBytes(HEADER_SIZE);
        if (!typed) {
            return of(code, identifier, 0);
        }
        int type = in.readUnsignedByte();
        byte[] data = new byte[length - HEADER_SIZE - 1];
        in.readBytes(data);
        return of(code, identifier, type, data);
    }

    public ByteBuf encode(ByteBufAllocator allocator) {
        int length = type == 0 ? HEADER_SIZE : HEADER_SIZE + 1 + data.remaining();
        ByteBuf bytes =
                allocator.ioBuffer(length).writeByte(code).writeByte(identifier).writeShort(length);
        return type == 0 ? bytes : bytes.writeByte(type).writeBytes(data.duplicate());
    }

    /** The flags of an EAP-TLS packet. */
    int flags() {
        if (!data.hasRemaining()) {
            throw new CorruptedFrameException("an EAP-TLS packet has no flags");
        }
        return Byte.toUnsignedInt(data.get(0));
    }

    boolean isAcknowledgement() {
        return (flags() & (LENGTH_INCLUDED | MORE_FRAGMENTS | START)) == 0 && data.remaining() == 1;
    }
}
