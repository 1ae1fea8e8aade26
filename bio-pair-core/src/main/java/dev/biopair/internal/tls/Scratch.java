package dev.biopair.internal.tls;

import dev.biopair.internal.queue.ByteQueue;
import dev.biopair.internal.queue.Sharing;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.util.concurrent.FastThreadLocal;
import io.netty.util.concurrent.FastThreadLocalThread;
import java.nio.ByteBuffer;
import java.util.Queue;
import java.util.concurrent.ArrayBlockingQueue;
import org.jspecify.annotations.Nullable;

/**
 * Working space for one engine call, shared among connections so that an idle one holds none.
 *
 * <p>It is not wiped between calls. Nothing leaks through it, because only the bytes that the current call put in or
 * produced are ever read from it.
 */
final class Scratch {
    /** The largest TLS record is 18,437 bytes. */
    private static final int INPUT_SIZE = 19 * 1024;

    /** The JDK demands twice the usual packet size once it has seen a large record. */
    private static final int OUTPUT_SIZE = 36 * 1024;

    /** The most that an engine may demand, which it does when it is given a huge maximum packet size. */
    static final int MAX_OUTPUT_SIZE = 16 << 20;

    private static final Source HEAP = new Source(false);
    private static final Source DIRECT = new Source(true);

    /** An event loop keeps its own. Other threads may be virtual, and as many as the connections, so they share a few. */
    private static final class Source extends FastThreadLocal<Scratch> {
        final boolean direct;
        final Queue<Scratch> shared =
                new ArrayBlockingQueue<>(Math.max(16, 2 * Runtime.getRuntime().availableProcessors()));

        Source(boolean direct) {
            this.direct = direct;
        }

        @Override
        protected Scratch initialValue() {
            return new Scratch(direct, null);
        }
    }

    /** The same memory seen both ways: Netty copies fastest between its own buffers, and engines take the JDK's. */
    static final class Area {
        /** Holds the buffer that the engine gets. */
        final ByteBuffer[] array;

        private final ByteBuffer forEngine;
        private final ByteBuf forNetty;

        private Area(int size, boolean direct) {
            forEngine = direct ? ByteBuffer.allocateDirect(size) : ByteBuffer.allocate(size);
            array = new ByteBuffer[] {forEngine};
            forNetty = Unpooled.wrappedBuffer(forEngine.duplicate());
        }

        /** An empty buffer for the engine to fill. */
        ByteBuffer forOutput() {
            return forEngine.clear();
        }

        /** What the engine put into {@link #forOutput()}. */
        ByteBuf produced(int length) {
            return forNetty.setIndex(0, length);
        }

        ByteBuffer copyOf(ByteBuf source, int index, int length) {
            Sharing.copy(source, index, length, forNetty.clear());
            return forEngine.clear().limit(length);
        }

        ByteBuffer copyOf(ByteQueue source, int length) {
            source.copyTo(forNetty.clear(), length);
            return forEngine.clear().limit(length);
        }
    }

    final Area input;
    Area output;
    private final boolean direct;
    private final @Nullable Queue<Scratch> pool;
    private boolean borrowed;

    private Scratch(boolean direct, @Nullable Queue<Scratch> pool) {
        this.direct = direct;
        this.pool = pool;
        input = new Area(INPUT_SIZE, direct);
        output = new Area(OUTPUT_SIZE, direct);
    }

    /** An event loop's own is in use if an engine's callback has re-entered on another connection. */
    static Scratch borrow(boolean direct) {
        Source source = direct ? DIRECT : HEAP;
        Scratch scratch = Thread.currentThread() instanceof FastThreadLocalThread ? source.get() : null;
        if (scratch == null || scratch.borrowed) {
            scratch = source.shared.poll();
            scratch = scratch != null ? scratch : new Scratch(direct, source.shared);
        }
        scratch.borrowed = true;
        return scratch;
    }

    /** Returns false if the output is that large already, or may not be. */
    boolean growOutput(int size) {
        boolean grows = size > output.forEngine.capacity() && size <= MAX_OUTPUT_SIZE;
        if (grows) {
            output = new Area(size, direct);
        }
        return grows;
    }

    void giveBack() {
        borrowed = false;
        if (pool != null) {
            pool.offer(this);
        }
    }
}
