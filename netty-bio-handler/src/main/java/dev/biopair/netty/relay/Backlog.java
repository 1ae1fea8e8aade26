package dev.biopair.netty.relay;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.CompositeByteBuf;
import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * Data that waits to be written, in few and well-filled buffers. One read can yield thousands of tiny records, and a queued
 * buffer costs far more heap than such a record has bytes. So small and sparse buffers are copied together, and only the
 * others are kept as they are.
 */
final class Backlog {
    private static final int CHUNK_SIZE = 16 * 1024;
    private static final int MIN_KEPT_BYTES = 4096;

    /** The heap that a buffer's own object, its promise and its entry in the channel's queue take. */
    private static final int BUFFER_OVERHEAD = 512;

    private final ByteBufAllocator allocator;
    private final Queue<ByteBuf> buffers = new ArrayDeque<>(2);

    /** The last buffer, if it is one of our own that may be appended to. */
    private @Nullable ByteBuf chunk;

    private long memory;

    Backlog(ByteBufAllocator allocator) {
        this.allocator = allocator;
    }

    /** The memory that a buffer keeps in use. A slice keeps the whole buffer that it was cut from. */
    static long memoryOf(ByteBuf buffer) {
        int capacity = 0;
        for (ByteBuf layer = buffer; layer != null; layer = layer.unwrap()) {
            capacity = Math.max(capacity, layer.capacity());
        }
        return (long) capacity + BUFFER_OVERHEAD;
    }

    boolean isEmpty() {
        return buffers.isEmpty();
    }

    long memory() {
        return memory;
    }

    /** Takes the caller's reference, also if it throws. */
    void add(ByteBuf data) {
        boolean chunkHasRoom = chunk != null && chunk.isWritable();
        // A lone message is usually written at once, so it is never worth a copy.
        if (isEmpty() || (!chunkHasRoom && isWellFilled(data))) {
            chunk = null;
            append(data);
            return;
        }
        try {
            copy(data);
        } finally {
            data.release();
        }
    }

    /** The caller owns the result. */
    @Nullable
    ByteBuf poll() {
        ByteBuf first = buffers.poll();
        if (first != null) {
            memory -= memoryOf(first);
            chunk = first == chunk ? null : chunk;
        }
        return first;
    }

    void discard() {
        for (ByteBuf data = poll(); data != null; data = poll()) {
            data.release();
        }
    }

    private static boolean isWellFilled(ByteBuf data) {
        // A composite buffer does not tell how much memory its parts keep in use.
        return data.readableBytes() >= MIN_KEPT_BYTES
                && 2L * data.readableBytes() >= memoryOf(data)
                && !(data instanceof CompositeByteBuf);
    }

    private void copy(ByteBuf data) {
        for (int index = data.readerIndex(); index < data.writerIndex(); ) {
            if (chunk == null || !chunk.isWritable()) {
                chunk = allocator.ioBuffer(CHUNK_SIZE, CHUNK_SIZE);
                append(chunk);
            }
            int length = Math.min(chunk.writableBytes(), data.writerIndex() - index);
            chunk.writeBytes(data, index, length);
            index += length;
        }
    }

    private void append(ByteBuf buffer) {
        buffers.add(buffer);
        memory += memoryOf(buffer);
    }
}
