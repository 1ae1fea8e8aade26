package dev.biopair.benchmarks;

import dev.biopair.testkit.CountingTrustManager;
import dev.biopair.testkit.Engine;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;

/** A whole connection in memory: both handlers built, the handshake, one byte back (it carries the tickets), the close. */
final class HandshakeWorkload implements Workload {
    private final Stack stack;
    private final boolean resumed;
    private final CountingTrustManager trust = new CountingTrustManager();
    private final Contexts contexts;
    private final ByteBuf oneByte;
    private int connections;

    HandshakeWorkload(Stack stack, Engine engine, boolean resumed) {
        this.stack = stack;
        this.resumed = resumed;
        contexts = Contexts.of(engine, client -> client.trustManager(trust).sessionCacheSize(16));
        oneByte = Sources.direct(PooledByteBufAllocator.DEFAULT, 1);
    }

    @Override
    public void run() {
        // Sessions are cached by port.
        int port = resumed ? 443 : 1 + connections % 60_000;
        connections++;
        try (MemoryLink link = new MemoryLink(stack, contexts, PooledByteBufAllocator.DEFAULT, port)) {
            Sources.writeAndFlush(link.server, oneByte, 1);
            link.exchange();
            link.client.expect(1);
        }
    }

    @Override
    public void finish() {
        if (trust.fullChecks.get() != (resumed ? 1 : connections)) {
            throw new IllegalStateException(trust.fullChecks + " of " + connections + " handshakes were full");
        }
    }
}
