package dev.biopair.benchmarks;

import dev.biopair.TlsFilter;
import dev.biopair.testkit.Engine;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.handler.ssl.SslHandler;
import java.nio.ByteBuffer;
import java.util.function.IntFunction;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** The limit: the same bytes through two engines and nothing else, on the buffers that each likes best. */
@State(Scope.Thread)
@SuppressWarnings("NullAway.Init") // JMH fills the fields.
public class EnginesBenchmark {
    private static final int RECORD_SPACE = 20 * 1024;

    @Param({"JDK", "TCNATIVE"})
    public Engine engine;

    @Param
    public Shape shape;

    private SSLEngine sender;
    private SSLEngine receiver;
    private ByteBuffer source;
    private ByteBuffer record;
    private ByteBuffer target;

    @Setup
    public void connect() {
        // The stock handlers only make the handshake.
        MemoryLink link = new MemoryLink(Stack.SSL_HANDLER, Contexts.of(engine), PooledByteBufAllocator.DEFAULT, 443);
        sender = link.client.pipeline().get(SslHandler.class).engine();
        receiver = link.server.pipeline().get(SslHandler.class).engine();
        IntFunction<ByteBuffer> allocate = engine == Engine.JDK ? ByteBuffer::allocate : ByteBuffer::allocateDirect;
        source = allocate.apply(shape.writes * shape.size);
        record = allocate.apply(RECORD_SPACE);
        target = allocate.apply(RECORD_SPACE);
    }

    @Benchmark
    public void transfer() throws SSLException {
        int arrived = 0;
        for (int offset = 0; offset < source.capacity(); offset = source.position()) {
            source.limit(Math.min(source.capacity(), offset + TlsFilter.MAX_RECORD_SIZE))
                    .position(offset);
            sender.wrap(source, record.clear());
            arrived += receiver.unwrap(record.flip(), target.clear()).bytesProduced();
        }
        if (arrived != source.capacity()) {
            throw new IllegalStateException(arrived + " bytes arrived");
        }
    }
}
