package dev.biopair.benchmarks;

import dev.biopair.testkit.CountingTrustManager;
import dev.biopair.testkit.Engine;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** A whole connection in memory: both handlers built, the handshake, one byte back (it carries the tickets), the close. */
@State(Scope.Thread)
@SuppressWarnings("NullAway.Init") // JMH fills the fields.
public class HandshakeBenchmark {
    @Param
    public Stack stack;

    @Param({"JDK", "TCNATIVE"})
    public Engine engine;

    @Param({"false", "true"})
    public boolean resumed;

    private final CountingTrustManager trust = new CountingTrustManager();
    private Contexts contexts;
    private ByteBuf oneByte;
    private int connections;

    @Setup
    public void prepare() {
        contexts = Contexts.of(engine, client -> client.trustManager(trust).sessionCacheSize(16));
        oneByte = Sources.direct(PooledByteBufAllocator.DEFAULT, 1);
    }

    @Benchmark
    public void connect() {
        // Sessions are cached by port.
        int port = resumed ? 443 : 1 + connections % 60_000;
        connections++;
        try (MemoryLink link = new MemoryLink(stack, contexts, PooledByteBufAllocator.DEFAULT, port)) {
            Sources.writeAndFlush(link.server, oneByte, 1);
            link.exchange();
            link.client.expect(1);
        }
    }

    @TearDown
    public void checkThatEachWasOfItsKind() {
        if (trust.fullChecks.get() != (resumed ? 1 : connections)) {
            throw new IllegalStateException(trust.fullChecks + " of " + connections + " handshakes were full");
        }
    }
}
