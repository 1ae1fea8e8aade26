package dev.biopair.netty.internal.outbound;

import dev.biopair.TlsFilter;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.util.concurrent.FastThreadLocal;
import io.netty.util.concurrent.FastThreadLocalThread;
import java.nio.ByteBuffer;

/**
 * Buffers in which writes are put together for one record. An event loop lends its own, which saves a trip to the
 * allocator for each record. It is not wiped: only the bytes that its borrower wrote are ever read.
 */
final class PieceBuffers {
    private static final FastThreadLocal<ByteBuf> OF_THREAD = new FastThreadLocal<>() {
        @Override
        protected ByteBuf initialValue() {
            return Unpooled.wrappedBuffer(ByteBuffer.allocateDirect(TlsFilter.MAX_RECORD_SIZE));
        }
    };

    private PieceBuffers() {}

    /** An empty buffer with room for a length of at most one record. The caller releases it. */
    static ByteBuf take(ByteBufAllocator allocator, int length) {
        ByteBuf own = Thread.currentThread() instanceof FastThreadLocalThread ? OF_THREAD.get() : null;
        // Any further reference is that of a borrower, or of a filter that has retained what it was given.
        return own != null && own.refCnt() == 1 ? own.retain().clear() : allocator.ioBuffer(length);
    }
}
