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

    /** However high the water mark is, {@code bytesBeforeUnwritable()} is never out by more than this. */
    private static final int MAX_UNCOUNTED = 1 << 20;

    /** What Netty adds to the size of each pending write. */
    private static final int WRITE_OVERHEAD = 64;

    private static final int ALL = Integer.MAX_VALUE;

    private final ChannelHandlerContext ctx;

    /** Null while no write is counted against the channel. */
    private @Nullable PendingBytes pending;

    private boolean registered = true;

    // The flushed writes, the counted ones and the taken ones each form the front of the queue.
    private int size;
    private int flushed;

    /** How many more of the flushed writes may leave, or {@link #ALL}. */
    private int allowed = ALL;

    /** Set only while some writes are flushed and some are not. */
    private @Nullable Write firstUnflushed;

    /** The size of all queued buffers. */
    private long bytes;

    /** How many writes no longer need the caller's memory, their size, and the last of them. */
    private int taken;

    private long takenBytes;
    private @Nullable Write lastTaken;

    /** How many bytes would turn the channel unwritable. The first write into an empty queue asks the channel. */
    private int room;

    /** Made on demand, since most connections end with no write to refuse. */
    private @Nullable Supplier<Throwable> refusal;

    public WriteQueue(ChannelHandlerContext ctx) {
        this.ctx = ctx;
    }

    /**
     * Runs no callback unless it refuses the write. The caller must {@link #count()} it unless the queue {@link #fits}.
     *
     * @param leavesSoon whether a flush would take the write at once
     */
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
            room = 0;
            if (leavesSoon) {
                measureRoom();
            }
        }
        bytes += write.size;
    }

    /**
     * Whether the queue, and so many bytes more, could not change {@code isWritable()}. Most writes are flushed and gone at
     * once, so counting those against the channel would be wasted work.
     */
    public boolean fits(long more) {
        return pending == null && bytes + (long) size * WRITE_OVERHEAD + more < room;
    }

    public void measureRoom() {
        room = (int) Math.min(MAX_UNCOUNTED, ctx.channel().bytesBeforeUnwritable());
    }

    public int size() {
        return size;
    }

    public static void reject(Object message, ChannelPromise promise, Throwable cause) {
        ReferenceCountUtil.safeRelease(message);
        promise.tryFailure(cause);
    }

    /** Counts all queued writes against the channel. That can fire a writability event. */
    public void count() {
        while ((pending == null ? 0 : pending.counted()) < size && registered) {
            if (pending == null) {
                pending = new PendingBytes(ctx);
            }
            pending.countNext(first());
        }
    }

    /** The count serves one event loop. So the channel's count loses these writes while it moves to another. */
    public void setRegistered(boolean registered) {
        this.registered = registered;
        PendingBytes old = pending;
        if (old != null && !registered) {
            pending = null;
            old.uncountAll();
        }
        if (registered) {
            count();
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

    public long bytes() {
        return bytes;
    }

    /** The first flushed write whose bytes have not been taken, or null. */
    @Nullable
    Write firstUntaken() {
        if (taken == flushed) {
            return null;
        }
        return taken == 0 ? first() : requireNonNull(lastTaken).next;
    }

    long takenBytes() {
        return takenBytes;
    }

    /** Marks the {@link #firstUntaken()} write. A copy takes the place of its message, which is released. */
    void markTaken(Write write, @Nullable ByteBuf copy) {
        taken++;
        takenBytes += write.size;
        lastTaken = write;
        if (copy != null) {
            release(write.message);
            write.message = copy;
        }
    }

    /** Removes the first write and releases its message. This runs no callback. */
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
        bytes -= write.size;
        if (flushed > 0) {
            flushed--;
            allowed -= allowed == ALL ? 0 : 1;
        }
        if (taken > 0) {
            takenBytes -= write.size;
            lastTaken = --taken == 0 ? null : lastTaken;
        }
        if (pending != null && pending.counted() > 0) {
            pending.forgetFirst();
        }
        release(write.message);
    }

    /** Takes removed writes off the channel's count. That can fire a writability event. */
    void uncountRemoved() {
        if (pending != null) {
            pending.uncountDeparted();
            pending = pending == null || pending.isEmpty() ? null : pending;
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
            uncountRemoved();
            write.promise.tryFailure(cause);
        }
        uncountRemoved();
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
