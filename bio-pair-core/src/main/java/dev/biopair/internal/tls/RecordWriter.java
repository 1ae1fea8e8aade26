package dev.biopair.internal.tls;

import dev.biopair.internal.queue.ByteQueue;
import dev.biopair.internal.queue.Half;
import io.netty.buffer.ByteBuf;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Puts the engine's output into a half, in order, and stages what does not fit. */
final class RecordWriter {
    private final Half half;
    private final RecordPolicy policy;
    private @Nullable ByteQueue staged;

    RecordWriter(Half half, RecordPolicy policy) {
        this.policy = policy;
        this.half = half;
    }

    /** Whether to make a record of this size now: it fits, or waiting would not help. */
    boolean hasRoomFor(int length) {
        return length <= half.room() || half.isDrained();
    }

    boolean hasStaged() {
        return staged != null;
    }

    /** Copies the readable bytes. */
    void add(ByteBuf bytes) throws IOException {
        placeFor(bytes).addCopy(bytes, bytes.readerIndex(), bytes.readableBytes());
    }

    /** Takes the caller's reference, unless it throws. */
    void addOwned(ByteBuf bytes) throws IOException {
        placeFor(bytes).addOwned(bytes);
    }

    /** Moves staged bytes into the pair, and returns whether none is left. */
    boolean drain() throws IOException {
        if (staged == null) {
            return true;
        }
        staged.moveTo(half.outgoing(), Math.min(staged.size(), half.room()));
        if (staged.size() > 0) {
            return false;
        }
        staged = null;
        return true;
    }

    void release() {
        if (staged != null) {
            staged.clear();
            staged = null;
        }
    }

    private ByteQueue placeFor(ByteBuf bytes) throws IOException {
        policy.sending(bytes);
        if (staged == null && bytes.readableBytes() <= half.room()) {
            return half.outgoing();
        }
        if (staged == null) {
            staged = new ByteQueue(half.allocator());
        }
        return staged;
    }
}
