package dev.biopair.netty.internal.outbound;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.PendingWriteQueue;
import org.jspecify.annotations.Nullable;

/**
 * Counts the first writes of a queue against the channel's writability. Netty's only public way to do that is a
 * {@link PendingWriteQueue}, which releases what it holds, so it is given views that cannot be released.
 */
final class PendingBytes {
    private final PendingWriteQueue pending;
    private @Nullable Write lastCounted;
    private int counted;

    /** Writes that have left the queue, and still count. */
    private int departed;

    PendingBytes(ChannelHandlerContext ctx) {
        pending = new PendingWriteQueue(ctx);
    }

    /** How many of the queue's writes it counts. */
    int counted() {
        return counted;
    }

    boolean isEmpty() {
        return counted == 0 && departed == 0;
    }

    /** Counts one more write. That can fire a writability event. */
    void countNext(Write firstInQueue) {
        Write write = counted++ == 0 ? firstInQueue : requireNonNull(lastCounted).next;
        lastCounted = write;
        pending.add(
                write.message instanceof ByteBuf bytes ? Unpooled.unreleasableBuffer(bytes) : Unpooled.EMPTY_BUFFER,
                write.promise);
    }

    /** The first write, which is counted, has left the queue. This runs no callback. */
    void forgetFirst() {
        departed++;
        if (--counted == 0) {
            lastCounted = null;
        }
    }

    /** Stops counting the writes that have left. That can fire a writability event. */
    void uncountDeparted() {
        while (departed > 0) {
            departed--;
            pending.remove();
        }
    }

    void uncountAll() {
        departed += counted;
        counted = 0;
        uncountDeparted();
    }
}
