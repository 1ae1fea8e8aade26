package dev.biopair.benchmarks;

import static java.util.Objects.requireNonNull;

import dev.biopair.BioPair;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import java.io.IOException;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** The bare pair beside a plain copy between two direct buffers. */
@State(Scope.Thread)
@SuppressWarnings("NullAway.Init") // JMH fills the fields.
public class PairBenchmark {
    @Param({"64", "16384"})
    public int size;

    private final BioPair pair = BioPair.create(PooledByteBufAllocator.DEFAULT);
    private ByteBuf source;
    private ByteBuf target;

    @Setup
    public void allocate() {
        source = Sources.direct(PooledByteBufAllocator.DEFAULT, size);
        target = PooledByteBufAllocator.DEFAULT.directBuffer(size);
    }

    @Benchmark
    public ByteBuf copy() {
        return target.clear().writeBytes(source, 0, size);
    }

    @Benchmark
    public int writeAndRead() throws IOException {
        pair.internal().write(source.readerIndex(0));
        return pair.network().read(target.clear());
    }

    @Benchmark
    public boolean offerAndTake() throws IOException {
        pair.internal().offer(source.readerIndex(0).retain());
        return requireNonNull(pair.network().take(size)).release();
    }
}
