package dev.biopair.netty.codec;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.codec.TooLongFrameException;
import org.jspecify.annotations.Nullable;

/**
 * Carries a stream in frames that each start with their length. Both ends use the same codec.
 *
 * <pre>{@code
 * pipeline.addLast(new LengthFrameCodec(), BioPairHandler.tlsServer(sslContext).build());
 * }</pre>
 *
 * <p>A frame is a 4-byte unsigned big-endian length, then that many bytes of payload. The length does not count itself
 * and is never 0. The payloads, joined, are the stream: a frame may hold several TLS records or part of one. This format
 * will not change.
 *
 * <p>{@link FramingCodec} says who owns the buffers, and what a bad frame does.
 */
public final class LengthFrameCodec extends FramingCodec {
    /** The largest payload, unless another is given: 64 KiB. */
    public static final int DEFAULT_MAX_FRAME_SIZE = 64 * 1024;

    private static final int HEADER_SIZE = Integer.BYTES;

    private final int maxFrameSize;

    /** Makes a codec for payloads of up to {@link #DEFAULT_MAX_FRAME_SIZE} bytes. */
    public LengthFrameCodec() {
        this(DEFAULT_MAX_FRAME_SIZE);
    }

    /**
     * Makes a codec with another limit. Give both ends the same.
     *
     * @param maxFrameSize the largest payload that is sent or accepted; at least 1
     */
    public LengthFrameCodec(int maxFrameSize) {
        super(maxFrameSize);
        this.maxFrameSize = maxFrameSize;
    }

    @Override
    protected ByteBuf encodeFrame(ByteBufAllocator allocator, ByteBuf payload, int remaining) {
        int length = payload.readableBytes();
        return allocator.ioBuffer(HEADER_SIZE + length).writeInt(length).writeBytes(payload);
    }

    @Override
    protected @Nullable ByteBuf decodeFrame(ByteBuf in) {
        if (in.readableBytes() < HEADER_SIZE) {
            return null;
        }
        long length = in.getUnsignedInt(in.readerIndex());
        if (length == 0) {
            throw new CorruptedFrameException("a length-prefixed frame has the length 0");
        }
        if (length > maxFrameSize) {
            throw new TooLongFrameException(
                    "a length-prefixed frame announces " + length + " bytes, and maxFrameSize is " + maxFrameSize);
        }
        return in.readableBytes() - HEADER_SIZE < length
                ? null
                : in.skipBytes(HEADER_SIZE).readRetainedSlice((int) length);
    }
}
