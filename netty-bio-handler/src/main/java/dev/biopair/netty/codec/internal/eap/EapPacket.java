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

    /** Cuts one packet from a stream by its length, or nothing if it is not complete. The result needs no release. */
    static @Nullable ByteBuf cutFrom(ByteBuf stream, int maxSize) {
        if (stream.readableBytes() < HEADER_SIZE) {
            return null;
        }
        int length = stream.getUnsignedShort(stream.readerIndex() + 2);
        if (length < HEADER_SIZE) {
            throw new CorruptedFrameException("an EAP packet announces " + length + " bytes, less than its header");
        }
        if (length > maxSize) {
            throw new TooLongFrameException("an EAP packet announces " + length + " bytes, beyond maxMessageSize");
        }
        return stream.readableBytes() < length ? null : stream.readSlice(length);
    }

    /** What keeps the bytes from being a packet and its padding, or null if nothing does. */
    static @Nullable String flawIn(ByteBuf bytes) {
        if (bytes.readableBytes() < HEADER_SIZE) {
            return "less than a header";
        }
        int code = bytes.getUnsignedByte(bytes.readerIndex());
        int length = bytes.getUnsignedShort(bytes.readerIndex() + 2);
        if (code < REQUEST || code > FAILURE) {
            return "the unknown code " + code;
        }
        if (length > bytes.readableBytes()) {
            return bytes.readableBytes() + " bytes of the " + length + " that it announced";
        }
        boolean lengthFits = code <= RESPONSE ? length > HEADER_SIZE : length == HEADER_SIZE;
        return lengthFits ? null : "the code " + code + " with the length " + length;
    }

    /** Reads a packet that has no flaw into memory that needs no release, and leaves its padding. */
    static EapPacket read(ByteBuf in) {
        int code = in.readUnsignedByte();
        int identifier = in.readUnsignedByte();
        int length = in.readUnsignedShort();
        if (code > RESPONSE) {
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

    boolean isStart() {
        return data.hasRemaining() && (flags() & START) != 0;
    }

    /** Any message that is not in fragments may give its length, so this one may say 0. */
    boolean isAcknowledgement() {
        boolean empty = (flags() & LENGTH_INCLUDED) == 0
                ? data.remaining() == 1
                : data.remaining() == 1 + Integer.BYTES && data.getInt(1) == 0;
        return empty && (flags() & (MORE_FRAGMENTS | START)) == 0;
    }
}
