package dev.biopair.benchmarks;

import dev.biopair.testkit.Engine;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** One flush, encrypted by one handler and decrypted by another. */
@State(Scope.Thread)
@SuppressWarnings("NullAway.Init") // JMH fills the fields.
public class MemoryBenchmark {
    @Param
    public Stack stack;

    @Param({"JDK", "TCNATIVE"})
    public Engine engine;

    @Param
    public Shape shape;

    @Param({"true", "false"})
    public boolean pooled;

    private MemoryLink link;
    private ByteBuf source;

    @Setup
    public void connect() {
        ByteBufAllocator allocator = pooled ? PooledByteBufAllocator.DEFAULT : ByteBufAllocator.DEFAULT;
        link = new MemoryLink(stack, Contexts.of(engine), allocator, 443);
        source = Sources.direct(allocator, shape.size);
    }

    @Benchmark
    public void transfer() {
        Sources.writeAndFlush(link.client, source, shape.writes);
        link.client.deliverTo(link.server);
        link.server.expect((long) shape.writes * shape.size);
    }

    @TearDown
    public void close() {
        link.close();
        source.release();
    }
}
