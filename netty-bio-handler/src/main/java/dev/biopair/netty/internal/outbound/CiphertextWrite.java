package dev.biopair.netty.internal.outbound;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.DefaultChannelPromise;
import org.jspecify.annotations.Nullable;

/**
 * The promise of one buffer given to the transport, with the application's writes that end in that buffer.
 *
 * <p>The application's own promise cannot serve: it may be shared by several writes, as HTTP/2's are, or be completed by
 * its owner, and then it would not tell when this buffer has been written.
 */
final class CiphertextWrite extends DefaultChannelPromise {
    final int bytes;

    /** The last write that ends in this buffer. Its link leads round to the first: see {@link WriteRing}. */
    private final @Nullable Write lastEnded;

    /** The buffer that was given to the transport after this one. */
    @Nullable
    CiphertextWrite next;

    CiphertextWrite(ChannelHandlerContext ctx, int bytes, @Nullable Write lastEnded) {
        // With no executor of its own, it follows a channel that moves to another event loop.
        super(ctx.channel());
        this.bytes = bytes;
        this.lastEnded = lastEnded;
    }

    /** Nobody can cancel it anyway, so the transport is spared an atomic update. */
    @Override
    public boolean setUncancellable() {
        return true;
    }

    @Override
    public boolean isCancellable() {
        return false;
    }

    @Override
    public boolean cancel(boolean mayInterruptIfRunning) {
        return false;
    }

    /** Completes the application's promises in order. A null cause is success. */
    void completeWrites(@Nullable Throwable cause) {
        if (lastEnded == null) {
            return;
        }
        Write write = lastEnded;
        do {
            write = write.next;
            write.complete(cause);
        } while (write != lastEnded);
    }
}
