package dev.biopair.testkit;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.PoolArenaMetric;
import io.netty.buffer.PooledByteBufAllocator;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;

/** A pooled allocator that knows exactly what is out, and can be made to fail. */
public final class CountingAllocator extends PooledByteBufAllocator {
    private final AtomicLong allocations = new AtomicLong();
    private volatile long failAt = -1;

    /** Has no thread caches, which would count as memory in use. */
    public CountingAllocator() {
        super(true, 1, 1, 8192, 6, 0, 0, false);
    }

    /** The buffers not yet released. */
    public long liveBuffers() {
        return Stream.concat(metric().heapArenas().stream(), metric().directArenas().stream())
                .mapToLong(PoolArenaMetric::numActiveAllocations)
                .sum();
    }

    /** The memory of the buffers not yet released, rounded up as the pool rounds it. Counts those under 512 KiB. */
    public long liveBytes() {
        return pinnedDirectMemory() + pinnedHeapMemory();
    }

    /** How many buffers were asked for so far. */
    public long allocations() {
        return allocations.get();
    }

    /** Makes one allocation throw {@link OutOfMemoryError}, after {@code successes} more have succeeded. */
    public void failAfter(long successes) {
        failAt = allocations.get() + successes;
    }

    @Override
    protected ByteBuf newHeapBuffer(int initialCapacity, int maxCapacity) {
        count();
        return super.newHeapBuffer(initialCapacity, maxCapacity);
    }

    @Override
    protected ByteBuf newDirectBuffer(int initialCapacity, int maxCapacity) {
        count();
        return super.newDirectBuffer(initialCapacity, maxCapacity);
    }

    private void count() {
        if (allocations.getAndIncrement() == failAt) {
            throw new OutOfMemoryError("injected allocation failure");
        }
    }
}
