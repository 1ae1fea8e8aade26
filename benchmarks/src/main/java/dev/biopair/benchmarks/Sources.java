package dev.biopair.benchmarks;

import dev.biopair.testkit.Payloads;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelPipeline;

/** Direct buffers of data to write. */
final class Sources {
    private static final int MAX_TRIES = 8;

    private Sources() {}

    static ByteBuf direct(ByteBufAllocator allocator, int size) {
        ByteBuf source = allocator.directBuffer(size);
        // The leak detector wraps one buffer in 128. It would take a stack trace for every slice of that one.
        for (int i = 0; i < MAX_TRIES && source.unwrap() != null; i++) {
            source.release();
            source = allocator.directBuffer(size);
        }
        return source.writeBytes(Payloads.random(size, size));
    }

    /** Writes the whole source {@code count} times, and flushes once. */
    static void writeAndFlush(Channel channel, ByteBuf source, int count) {
        ChannelPipeline pipeline = channel.pipeline();
        for (int i = 0; i < count; i++) {
            pipeline.write(source.retainedSlice());
        }
        pipeline.flush();
    }

    /** As a socket does with what it is to write. It takes the caller's reference. */
    static ByteBuf toDirect(ByteBufAllocator allocator, ByteBuf bytes) {
        if (bytes.isDirect()) {
            return bytes;
        }
        ByteBuf direct = allocator.directBuffer(bytes.readableBytes()).writeBytes(bytes);
        bytes.release();
        return direct;
    }
}
