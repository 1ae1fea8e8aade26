package dev.biopair.benchmarks;

import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.Engine;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.List;

/** Memory for each end of a connection: heap after a collection, and pooled buffers. An engine's native memory is not seen. */
final class Footprint {
    record Bytes(long heap, long pooled) {}

    /** How a connection is left. */
    enum Load {
        IDLE("idle", 5000, 0, 0),
        BULK("stalled, 1 MiB queued", 10_000, 16, 64 * 1024),
        TINY("stalled, 1,000 flushes of 10 B", 200, 1000, 10);

        final String label;
        final int connections;
        final int flushes;
        final int size;

        Load(String label, int connections, int flushes, int size) {
            this.label = label;
            this.connections = connections;
            this.flushes = flushes;
            this.size = size;
        }
    }

    private Footprint() {}

    /** The application's own data is one shared buffer, so it does not count. Heap includes the test channel. */
    static Bytes measure(Stack stack, Engine engine, Load load) throws InterruptedException {
        Contexts contexts = Contexts.of(engine, client -> client.sessionCacheSize(1));
        CountingAllocator allocator = new CountingAllocator();
        ByteBuf source = Sources.direct(PooledByteBufAllocator.DEFAULT, Math.max(load.size, 1));
        ByteBuf greeting = Sources.direct(PooledByteBufAllocator.DEFAULT, 100);
        List<MemoryLink> links = new ArrayList<>();
        long before = usedHeap();
        for (int i = 0; i < load.connections; i++) {
            MemoryLink link = new MemoryLink(stack, contexts, allocator, 443);
            links.add(link);
            link.useAndRest(greeting);
            link.client.stalled = true;
            for (int flush = 0; flush < load.flushes; flush++) {
                Sources.writeAndFlush(link.client, source, 1);
            }
        }
        // An idle link is two ends; a stalled one is measured for its one busy end.
        int ends = load == Load.IDLE ? 2 * load.connections : load.connections;
        Bytes bytes = new Bytes((usedHeap() - before) / ends, allocator.liveBytes() / ends);
        for (MemoryLink link : links) {
            link.client.unsafe().close(link.client.voidPromise());
            link.client.runPendingTasks();
            link.close();
        }
        source.release();
        greeting.release();
        return bytes;
    }

    private static long usedHeap() throws InterruptedException {
        System.gc();
        Thread.sleep(300);
        System.gc();
        return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
    }
}
