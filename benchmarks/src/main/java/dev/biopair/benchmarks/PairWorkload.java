package dev.biopair.benchmarks;

import static java.util.Objects.requireNonNull;

import dev.biopair.BioPair;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;

/** The bare pair beside a plain copy between two direct buffers. */
final class PairWorkload {
    private PairWorkload() {}

    static Workload of(String way, int size) {
        BioPair pair = BioPair.create(PooledByteBufAllocator.DEFAULT);
        ByteBuf source = Sources.direct(PooledByteBufAllocator.DEFAULT, size);
        ByteBuf target = PooledByteBufAllocator.DEFAULT.directBuffer(size, size);
        return switch (way) {
            case "copy" -> () -> target.clear().writeBytes(source, 0, size);
            case "writeAndRead" ->
                () -> {
                    pair.internal().write(source.readerIndex(0));
                    check(pair.network().read(target.clear()), size);
                };
            case "offerAndTake" ->
                () -> {
                    pair.internal().offer(source.retain());
                    ByteBuf taken = requireNonNull(pair.network().take(size));
                    check(taken.readableBytes(), size);
                    taken.release();
                };
            default -> throw new IllegalArgumentException("no such way: " + way);
        };
    }

    private static void check(int arrived, int size) {
        if (arrived != size) {
            throw new IllegalStateException(arrived + " bytes arrived, not " + size);
        }
    }
}
