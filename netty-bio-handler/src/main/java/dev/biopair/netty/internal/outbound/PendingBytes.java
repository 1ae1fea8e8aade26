package dev.biopair.netty.internal.outbound;

import static java.util.Objects.requireNonNull;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.PendingWriteQueue;
import io.netty.util.ReferenceCountUtil;
import org.jspecify.annotations.Nullable;

/** Counts the first writes of a queue against the channel's writability. It owns the messages of those that it counts. */
final class PendingBytes {
    /** Netty's one public way to do that. */
    private final PendingWriteQueue pending;

    private @Nullable Write lastBooked;
    private int booked;

    /** Writes that have left the queue, and still count. */
    private int unsettled;

    PendingBytes(ChannelHandlerContext ctx) {
        pending = new PendingWriteQueue(ctx);
    }

    /** How many of the queue's writes it counts. */
    int booked() {
        return booked;
    }

    boolean isEmpty() {
        return booked == 0 && unsettled == 0;
    }

    /** Counts one more. That can fire a writability event. */
    void bookNext(Write firstInQueue) {
        Write write = booked++ == 0 ? firstInQueue : requireNonNull(lastBooked).next;
        lastBooked = write;
        pending.add(write.message, write.promise);
    }

    /** The first write, which is booked, has left the queue. It calls nobody. */
    void forgetFirst() {
        unsettled++;
        if (--booked == 0) {
            lastBooked = null;
        }
    }

    /** Stops counting the writes that have left, and releases their messages. That can fire a writability event. */
    void settle() {
        while (unsettled > 0) {
            unsettled--;
            pending.remove();
        }
    }

    /** Stops counting any, and gives the queue its messages back. */
    void close(Write firstInQueue) {
        for (Write write = firstInQueue; booked > 0; booked--, write = write.next) {
            ReferenceCountUtil.retain(write.message);
            unsettled++;
        }
        settle();
    }
}
