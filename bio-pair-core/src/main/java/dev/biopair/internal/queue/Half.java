package dev.biopair.internal.queue;

import io.netty.buffer.ByteBufAllocator;
import java.io.IOException;

/** One half of a pair, with its queues laid open so that records can be parsed and added in place. */
public interface Half {
    ByteBufAllocator allocator();

    /** The bytes that this half can read. */
    ByteQueue incoming() throws IOException;

    /** The most that {@link #incoming()} can ever hold. */
    int incomingLimit() throws IOException;

    /** Returns whether {@code length} bytes can be read, and otherwise requests the rest. */
    boolean require(int length) throws IOException;

    /** Whether the last {@link #require} failed only for now. */
    boolean mayGetMore();

    /** Whether nothing can be read, and more may come. */
    boolean isWaiting();

    /** Begins a write, which must keep within {@link #room()}. */
    ByteQueue outgoing() throws IOException;

    int room();

    /** Whether all that this half wrote has been read. */
    boolean isDrained();
}
