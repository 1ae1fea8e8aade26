package dev.biopair.netty.codec;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import org.jspecify.annotations.Nullable;

/** Input that is not decoded yet. It never writes into a buffer that it was given, or that a payload was cut from. */
final class Inbox {
    private @Nullable ByteBuf bytes;
    private boolean ownMemory;

    /** Takes the caller's reference, even if it throws. */
    void add(ByteBufAllocator allocator, ByteBuf more) {
        ByteBuf held = bytes;
        if (held == null && more.isReadable()) {
            bytes = more;
            ownMemory = false;
            return;
        }
        try {
            if (held == null || !more.isReadable()) {
                return;
            }
            if (!ownMemory || held.readerIndex() > 0) {
                ByteBuf copy = allocator.buffer(held.readableBytes() + more.readableBytes());
                bytes = copy.writeBytes(held);
                ownMemory = true;
                held.release();
                held = copy;
            }
            held.writeBytes(more);
        } finally {
            more.release();
        }
    }

    /** The input, which stays here, or null if there is none. */
    @Nullable
    ByteBuf peek() {
        return bytes;
    }

    /** The input, which the caller then owns, or null if there is none. */
    @Nullable
    ByteBuf take() {
        ByteBuf taken = bytes;
        bytes = null;
        return taken;
    }

    void releaseIfRead() {
        if (bytes != null && !bytes.isReadable()) {
            discard();
        }
    }

    /** Returns how many bytes were dropped. */
    int discard() {
        ByteBuf dropped = take();
        if (dropped == null) {
            return 0;
        }
        int count = dropped.readableBytes();
        dropped.release();
        return count;
    }
}
