package dev.biopair.benchmarks;

import dev.biopair.testkit.Engine;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** Work of three kinds at two sizes, to show that cost follows it. */
@State(Scope.Thread)
@SuppressWarnings("NullAway.Init") // JMH fills the fields.
public class ScalingBenchmark {
    @Param({"1", "10"})
    public int scale;

    private MemoryLink link;
    private ByteBuf source;

    @Setup
    public void connect() {
        link = new MemoryLink(Stack.OURS, Contexts.of(Engine.TCNATIVE), PooledByteBufAllocator.DEFAULT, 443);
        source = Sources.direct(PooledByteBufAllocator.DEFAULT, 1_000_000);
    }

    /** One write of 100,000 bytes a unit. */
    @Benchmark
    public void bytes() {
        transfer(scale * 100_000, 1);
    }

    /** 1,000 writes of 16 bytes a unit, in one flush. */
    @Benchmark
    public void queuedWrites() {
        transfer(16, scale * 1000);
    }

    /** One record of 1,600 bytes a unit, which arrives byte by byte. */
    @Benchmark
    public void fragments() {
        Sources.writeAndFlush(link.client, source.slice(0, scale * 1600), 1);
        ByteBuf record = link.client.sent.remove();
        while (record.isReadable()) {
            link.server
                    .pipeline()
                    .fireChannelRead(record.alloc().directBuffer(1).writeBytes(record, 1));
        }
        record.release();
        link.server.expect(scale * 1600L);
    }

    private void transfer(int size, int writes) {
        Sources.writeAndFlush(link.client, source.slice(0, size), writes);
        link.client.deliverTo(link.server);
        link.server.expect((long) size * writes);
    }
}
