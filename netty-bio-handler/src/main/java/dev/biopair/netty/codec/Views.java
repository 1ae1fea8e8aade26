package dev.biopair.netty.codec;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Stands between the codecs and the buffers they are given, which other holders and threads may be reading too. */
final class Views {
    private Views() {}

    /**
     * The readable bytes, big-endian and under indices of their own. Reading from the result, or appending to it, leaves
     * the original as it was. Takes the caller's reference, even if it throws.
     */
    @SuppressWarnings("deprecation") // A buffer can still have been given another byte order.
    static ByteBuf of(ByteBufAllocator allocator, ByteBuf bytes) {
        if (bytes.isContiguous() && !bytes.isReadOnly()) {
            // Not duplicate(), whose indices are those of the parent of a slice on Netty 4.1.100.
            return bytes.slice().order(ByteOrder.BIG_ENDIAN);
        }
        // This may hold a read-only ByteBuffer, which Netty 4.1 reads through one view for all threads.
        try {
            ByteBuffer[] parts = bytes.nioBuffers();
            ByteBuf copy = allocator.buffer(bytes.readableBytes());
            for (ByteBuffer part : parts) {
                copy.writeBytes(part);
            }
            return copy;
        } finally {
            bytes.release();
        }
    }

    /** Goes before Netty's own decoders, which move the indices of their input and append to it. */
    static final class Inbound extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            ctx.fireChannelRead(message instanceof ByteBuf bytes ? of(ctx.alloc(), bytes) : message);
        }
    }
}
