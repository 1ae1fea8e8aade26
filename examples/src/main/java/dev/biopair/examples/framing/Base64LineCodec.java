package dev.biopair.examples.framing;

import dev.biopair.netty.codec.FramingCodec;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.handler.codec.TooLongFrameException;
import java.util.Base64;
import org.jspecify.annotations.Nullable;

/** Carries a stream in lines of Base64, for a link that passes only text. */
public final class Base64LineCodec extends FramingCodec {
    private static final int MAX_LINE = 76;

    public Base64LineCodec() {
        super(MAX_LINE / 4 * 3);
    }

    @Override
    protected ByteBuf encodeFrame(ByteBufAllocator allocator, ByteBuf payload, int remaining) {
        byte[] line = Base64.getEncoder().encode(ByteBufUtil.getBytes(payload));
        return allocator.buffer(line.length + 1).writeBytes(line).writeByte('\n');
    }

    @Override
    protected @Nullable ByteBuf decodeFrame(ByteBuf in) {
        int length = in.bytesBefore(Math.min(in.readableBytes(), MAX_LINE + 1), (byte) '\n');
        if (length < 0) {
            if (in.readableBytes() > MAX_LINE) {
                throw new TooLongFrameException("a line is longer than " + MAX_LINE + " bytes");
            }
            return null;
        }
        byte[] line = ByteBufUtil.getBytes(in.readSlice(length));
        in.skipBytes(1);
        return Unpooled.wrappedBuffer(Base64.getDecoder().decode(line));
    }
}
