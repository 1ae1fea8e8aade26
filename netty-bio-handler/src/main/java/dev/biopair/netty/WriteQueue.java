package dev.biopair.netty;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.PendingWriteQueue;
import io.netty.util.IllegalReferenceCountException;
import io.netty.util.ReferenceCountUtil;
import org.jspecify.annotations.Nullable;

/** The application's writes, from {@code write()} until they are encrypted. They count against the channel's writability. */
final class WriteQueue {
    /**
     * Most writes are flushed and gone at once, so booking them with the channel is wasted work. Up to this many bytes go
     * unbooked, as long as they could not change {@code isWritable()}.
     */
    private static final int MAX_UNBOOKED = 32 * 1024;

    /** What Netty adds to the size of each pending write. */
    private static final int WRITE_OVERHEAD = 64;

    private final Channel channel;
    private final Ring<Write> writes = new Ring<>();

    /** Netty's public way to count bytes against writability. It owns the messages booked in it. */
    private final PendingWriteQueue ledger;

    // The flushed writes and the booked writes each form the front of the queue.
    private int size;
    private int flushed;
    private int booked;

    /** Null while none is flushed, when it would be the first of all. */
    private @Nullable Write firstUnflushed;

    private @Nullable Write lastBooked;
    private long unbookedBytes;

    /** Writes that have left the queue and not yet the ledger. */
    private int unsettled;

    private @Nullable Throwable refusal;

    WriteQueue(ChannelHandlerContext ctx) {
        channel = ctx.channel();
        ledger = new PendingWriteQueue(ctx);
    }

    /** {@code leavesSoon} says that a flush would take the write at once. */
    void add(Object message, ChannelPromise promise, boolean leavesSoon) {
        if (refusal != null) {
            reject(message, promise, refusal);
            return;
        }
        Write write = new Write(message, promise);
        writes.add(write);
        if (flushed > 0 && flushed == size) {
            firstUnflushed = write;
        }
        size++;
        if (leavesSoon && booked == 0 && message instanceof ByteBuf bytes) {
            unbookedBytes += (long) bytes.readableBytes() + WRITE_OVERHEAD;
            if (unbookedBytes < MAX_UNBOOKED && unbookedBytes < channel.bytesBeforeUnwritable()) {
                return;
            }
        }
        book();
    }

    static void reject(Object message, ChannelPromise promise, Throwable cause) {
        ReferenceCountUtil.safeRelease(message);
        promise.tryFailure(cause);
    }

    /** Counts all queued writes against the channel. That can fire a writability event. */
    void book() {
        unbookedBytes = 0;
        while (booked < size) {
            Write write = booked == 0
                    ? requireNonNull(writes.first())
                    : requireNonNull(lastBooked).next();
            lastBooked = write;
            booked++;
            ledger.add(write.message, write.promise);
        }
    }

    /** As on a plain channel, a write can be cancelled until it is flushed. */
    void markFlushed() {
        if (refusal != null) {
            return;
        }
        for (Write write = flushed == 0 ? writes.first() : firstUnflushed; flushed < size; flushed++) {
            requireNonNull(write).promise.setUncancellable();
            write = write.next();
        }
        firstUnflushed = null;
    }

    /** How many writes are flushed. They follow each other from {@link #first()} on. */
    int flushed() {
        return flushed;
    }

    Write first() {
        return requireNonNull(writes.first());
    }

    /** Removes the first write and calls nobody. Its message is released now, or by {@link #settle()}. */
    Write remove() {
        Write write = writes.remove().reportingProgress();
        size--;
        if (flushed > 0) {
            flushed--;
        }
        if (booked == 0) {
            release(write.message);
        } else {
            unsettled++;
            if (--booked == 0) {
                lastBooked = null;
            }
        }
        return write;
    }

    /** Takes removed writes off the channel's count. That can fire a writability event. */
    void settle() {
        while (unsettled > 0) {
            unsettled--;
            ledger.remove();
        }
    }

    /** Refuses further writes and flushes. What is flushed stays. */
    void seal(Throwable cause) {
        if (refusal == null) {
            refusal = cause;
        }
    }

    /** Fails every write that is left, with the cause of the seal. */
    void failAll() {
        while (size > 0) {
            Write write = remove();
            settle();
            write.promise.tryFailure(requireNonNull(refusal));
        }
        settle();
    }

    /** As {@link #failAll()}, with a cause that outranks that of an earlier seal. */
    void failAll(Throwable cause) {
        refusal = cause;
        failAll();
    }

    private static void release(Object message) {
        try {
            ((ByteBuf) message).release();
        } catch (IllegalReferenceCountException ignored) {
            // The caller released it too. As on a plain channel, that must not strand the writes behind it.
        }
    }
}
