package dev.biopair.netty.internal.outbound;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.util.IllegalReferenceCountException;
import io.netty.util.ReferenceCountUtil;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The application's writes, from {@code write()} until they are encrypted. They count against the channel's writability. */
public final class WriteQueue extends WriteRing {
    /**
     * Most writes are flushed and gone at once, so booking them with the channel is wasted work. Up to this many bytes go
     * unbooked, as long as they could not change {@code isWritable()}.
     */
    private static final int MAX_UNBOOKED = 32 * 1024;

    /** What Netty adds to the size of each pending write. */
    private static final int WRITE_OVERHEAD = 64;

    private static final int ALL = Integer.MAX_VALUE;

    private final ChannelHandlerContext ctx;

    /** Null while no write is booked. */
    private @Nullable PendingBytes ledger;

    private boolean registered = true;

    // The flushed writes and the booked writes each form the front of the queue.
    private int size;
    private int flushed;

    /** How many more of the flushed writes may leave, or {@link #ALL}. */
    private int allowed = ALL;

    /** Set only while some writes are flushed and some are not. */
    private @Nullable Write firstUnflushed;

    /** The size of all buffers that were added since the queue was last empty. */
    private long bytesSinceEmpty;

    /** How many bytes may go unbooked. The first write into an empty queue sets it, so that the channel is asked once. */
    private int maxUnbooked;

    /** Made on demand, since most connections end with no write to refuse. */
    private @Nullable Supplier<Throwable> refusal;

    public WriteQueue(ChannelHandlerContext ctx) {
        this.ctx = ctx;
    }

    /** {@code leavesSoon} says that a flush would take the write at once. */
    public void add(Object message, ChannelPromise promise, boolean leavesSoon) {
        if (refusal != null) {
            reject(message, promise, refusal.get());
            return;
        }
        Write write = Write.of(message, promise);
        link(write);
        if (flushed > 0 && flushed == size) {
            firstUnflushed = write;
        }
        if (size++ == 0) {
            bytesSinceEmpty = 0;
            maxUnbooked =
                    leavesSoon ? (int) Math.min(MAX_UNBOOKED, ctx.channel().bytesBeforeUnwritable()) : 0;
        }
        if (message instanceof ByteBuf bytes) {
            bytesSinceEmpty += bytes.readableBytes();
            if (booked() == 0 && bytesSinceEmpty + (long) size * WRITE_OVERHEAD < maxUnbooked) {
                return;
            }
        }
        book();
    }

    public static void reject(Object message, ChannelPromise promise, Throwable cause) {
        ReferenceCountUtil.safeRelease(message);
        promise.tryFailure(cause);
    }

    /** Counts all queued writes against the channel. That can fire a writability event. */
    public void book() {
        while (booked() < size && registered) {
            if (ledger == null) {
                ledger = new PendingBytes(ctx);
            }
            ledger.bookNext(first());
        }
    }

    private int booked() {
        return ledger == null ? 0 : ledger.booked();
    }

    /** A ledger serves one event loop. So the channel's count loses these writes while it moves to another. */
    public void setRegistered(boolean registered) {
        this.registered = registered;
        settle();
        PendingBytes old = ledger;
        if (old != null && !registered) {
            ledger = null;
            if (old.booked() > 0) {
                old.close(first());
            }
        }
    }

    /** Until {@link #releaseLater()}, writes that are flushed from now on do not count as flushed. */
    void holdLater() {
        allowed = Math.min(allowed, flushed);
    }

    void releaseLater() {
        allowed = ALL;
    }

    Channel channel() {
        return ctx.channel();
    }

    public boolean hasUnflushed() {
        return size > flushed;
    }

    /** As on a plain channel, a write can be cancelled until it is flushed. */
    public void markFlushed() {
        if (refusal != null || flushed == size) {
            return;
        }
        Write write = flushed == 0 ? first() : requireNonNull(firstUnflushed);
        for (; flushed < size; flushed++) {
            write.promise.setUncancellable();
            write = write.next;
        }
        firstUnflushed = null;
    }

    /** How many writes are flushed. They follow each other from {@link #first()} on. */
    int flushed() {
        return Math.min(flushed, allowed);
    }

    /** The queued buffers hold no more than this. */
    long bytesAtMost() {
        return bytesSinceEmpty;
    }

    /** Removes the first write and calls nobody. Its message is released now, or by {@link #settle()}. */
    Write remove() {
        Write write = unlinkFirst();
        forget(write);
        return write;
    }

    /** As {@link #remove()}, for at least one write. They go to the end of the target. */
    void moveTo(WriteRing target, int count) {
        Write last = first();
        forget(last);
        for (int i = 1; i < count; i++) {
            last = last.next;
            forget(last);
        }
        relink(target, last);
    }

    private void forget(Write write) {
        size--;
        if (flushed > 0) {
            flushed--;
            allowed -= allowed == ALL ? 0 : 1;
        }
        if (ledger != null && ledger.booked() > 0) {
            ledger.forgetFirst();
        } else {
            release(write.message);
        }
    }

    /** Takes removed writes off the channel's count. That can fire a writability event. */
    void settle() {
        if (ledger != null) {
            ledger.settle();
            ledger = ledger == null || ledger.isEmpty() ? null : ledger;
        }
    }

    /** Refuses further writes and flushes. What is flushed stays. */
    void seal(Supplier<Throwable> cause) {
        if (refusal == null) {
            refusal = cause;
        }
    }

    /** Fails every write that is left, with the cause of the seal. */
    void failAll() {
        Throwable cause = size > 0 ? requireNonNull(refusal).get() : null;
        while (cause != null && size > 0) {
            Write write = remove();
            settle();
            write.promise.tryFailure(cause);
        }
        settle();
    }

    /** As {@link #failAll()}, with a cause that outranks that of an earlier seal. */
    void failAll(Throwable cause) {
        refusal = () -> cause;
        failAll();
    }

    private static void release(Object message) {
        try {
            // The class is tested first because a test for an interface is slower.
            if (message instanceof ByteBuf bytes) {
                bytes.release();
            } else {
                ReferenceCountUtil.release(message);
            }
        } catch (IllegalReferenceCountException ignored) {
            // The caller released it too. As on a plain channel, that must not strand the writes behind it.
        }
    }
}
