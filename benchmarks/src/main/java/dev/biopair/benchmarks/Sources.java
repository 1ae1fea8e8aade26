package dev.biopair.benchmarks;

import dev.biopair.testkit.Payloads;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelPipeline;

/** Direct buffers of data to write. */
final class Sources {
    private Sources() {}

    static ByteBuf direct(ByteBufAllocator allocator, int size) {
        return allocator.directBuffer(size).writeBytes(Payloads.random(size, size));
    }

    /** Writes the whole source {@code count} times, and flushes once. */
    static void writeAndFlush(Channel channel, ByteBuf source, int count) {
        ChannelPipeline pipeline = channel.pipeline();
        for (int i = 0; i < count; i++) {
            pipeline.write(source.retainedSlice());
        }
        pipeline.flush();
    }
}
