package dev.biopair.benchmarks;

import dev.biopair.testkit.Engine;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;

/** One flush, encrypted by one handler and decrypted by another. */
final class MemoryWorkload implements Workload {
    private final Shape shape;
    private final MemoryLink link;
    private final ByteBuf source;

    MemoryWorkload(Stack stack, Engine engine, Shape shape) {
        ByteBufAllocator allocator = PooledByteBufAllocator.DEFAULT;
        this.shape = shape;
        link = new MemoryLink(stack, Contexts.of(engine), allocator, 443);
        source = Sources.direct(allocator, shape.size);
    }

    @Override
    public void run() {
        link.transfer(source, shape.writes);
    }
}
