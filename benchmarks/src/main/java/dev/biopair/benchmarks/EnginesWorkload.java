package dev.biopair.benchmarks;

import dev.biopair.TlsFilter;
import dev.biopair.testkit.Engine;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.handler.ssl.SslHandler;
import java.nio.ByteBuffer;
import java.util.function.IntFunction;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;

/** The limit: the same bytes through two engines and nothing else, on the buffers that each likes best. */
final class EnginesWorkload implements Workload {
    private static final int RECORD_SPACE = 20 * 1024;

    private final SSLEngine sender;
    private final SSLEngine receiver;
    private final ByteBuffer source;
    private final ByteBuffer record;
    private final ByteBuffer target;

    EnginesWorkload(Engine engine, Shape shape) {
        // The stock handlers only make the handshake.
        MemoryLink link = new MemoryLink(Stack.SSL_HANDLER, Contexts.of(engine), PooledByteBufAllocator.DEFAULT, 443);
        sender = link.client.pipeline().get(SslHandler.class).engine();
        receiver = link.server.pipeline().get(SslHandler.class).engine();
        IntFunction<ByteBuffer> allocate = engine == Engine.JDK ? ByteBuffer::allocate : ByteBuffer::allocateDirect;
        source = allocate.apply(shape.writes * shape.size);
        record = allocate.apply(RECORD_SPACE);
        target = allocate.apply(RECORD_SPACE);
    }

    @Override
    public void run() throws SSLException {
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
