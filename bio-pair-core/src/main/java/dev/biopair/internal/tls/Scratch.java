package dev.biopair.internal.tls;

import dev.biopair.internal.queue.ByteQueue;
import dev.biopair.internal.queue.Sharing;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.util.concurrent.FastThreadLocal;
import java.nio.ByteBuffer;

/**
 * Working space for one engine call, shared by all connections of a thread so that an idle one holds none.
 *
 * <p>It is not wiped between calls. Nothing leaks through it, because only the bytes that the current call put in or
 * produced are ever read from it.
 */
final class Scratch {
    /** The largest TLS record is 18,437 bytes. */
    private static final int INPUT_SIZE = 19 * 1024;

    /** The JDK demands twice the usual packet size once it has seen a large record. */
    private static final int OUTPUT_SIZE = 36 * 1024;

    private static final FastThreadLocal<Scratch> HEAP = perThread(false);
    private static final FastThreadLocal<Scratch> DIRECT = perThread(true);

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
    final Area output;
    private boolean borrowed;

    private Scratch(boolean direct) {
        input = new Area(INPUT_SIZE, direct);
        output = new Area(OUTPUT_SIZE, direct);
    }

    /** The thread's space, or a new one if an engine's callback has re-entered on another connection. */
    static Scratch borrow(boolean direct) {
        Scratch own = (direct ? DIRECT : HEAP).get();
        Scratch scratch = own.borrowed ? new Scratch(direct) : own;
        scratch.borrowed = true;
        return scratch;
    }

    void giveBack() {
        borrowed = false;
    }

    private static FastThreadLocal<Scratch> perThread(boolean direct) {
        return new FastThreadLocal<>() {
            @Override
            protected Scratch initialValue() {
                return new Scratch(direct);
            }
        };
    }
}
