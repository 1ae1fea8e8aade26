package dev.biopair.netty;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelProgressivePromise;
import io.netty.channel.ChannelPromise;
import io.netty.channel.FileRegion;
import io.netty.channel.PendingWriteQueue;
import io.netty.util.ReferenceCountUtil;
import org.jspecify.annotations.Nullable;

/** The application's writes, from {@code write()} until they are encrypted. They count against the channel's writability. */
final class WriteQueue {
    static final class Write {
        final Object message;
        final ChannelPromise promise;

        @Nullable
        Write next;

        Write(Object message, ChannelPromise promise) {
            this.message = message;
            this.promise = promise;
        }

        /** This write, or for a progressive promise one that first reports the whole length. The message must still live. */
        Write reportingPlaintext() {
            if (!(promise instanceof ChannelProgressivePromise progressive)) {
                return this;
            }
            long length = message instanceof ByteBuf bytes ? bytes.readableBytes() : ((FileRegion) message).count();
            return new Write(message, promise.channel().newPromise().addListener(written -> {
                if (written.isSuccess()) {
                    progressive.tryProgress(length, length);
                }
                Promises.complete(progressive, written.cause());
            }));
        }
    }

    /** Netty's public way to count bytes against writability. It owns the messages, but cannot be walked. */
    private final PendingWriteQueue ledger;

    private @Nullable Write head;
    private @Nullable Write tail;
    private @Nullable Write firstUnflushed;

    /** Writes that have left the list and not yet the ledger. */
    private int unsettled;

    private @Nullable Throwable refusal;

    WriteQueue(ChannelHandlerContext ctx) {
        ledger = new PendingWriteQueue(ctx);
    }

    void add(Object message, ChannelPromise promise) {
        if (refusal != null) {
            reject(message, promise, refusal);
            return;
        }
        Write write = new Write(message, promise);
        if (tail == null) {
            head = write;
        } else {
            tail.next = write;
        }
        tail = write;
        if (firstUnflushed == null) {
            firstUnflushed = write;
        }
        ledger.add(message, promise);
    }

    static void reject(Object message, ChannelPromise promise, Throwable cause) {
        ReferenceCountUtil.safeRelease(message);
        promise.tryFailure(cause);
    }

    /** As on a plain channel, a write can be cancelled until it is flushed. */
    void markFlushed() {
        if (refusal == null) {
            for (Write write = firstUnflushed; write != null; write = write.next) {
                write.promise.setUncancellable();
            }
            firstUnflushed = null;
        }
    }

    @Nullable
    Write firstFlushed() {
        return head == firstUnflushed ? null : head;
    }

    @Nullable
    Write nextFlushed(Write write) {
        return write.next == firstUnflushed ? null : write.next;
    }

    /** Removes the first write. Its message lives until {@link #settle()}. */
    Write remove() {
        Write first = requireNonNull(head);
        head = first.next;
        if (head == null) {
            tail = null;
        }
        if (first == firstUnflushed) {
            firstUnflushed = head;
        }
        first.next = null;
        unsettled++;
        return first;
    }

    /** Releases removed writes. That can fire a writability event, so call it only where re-entry is safe. */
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
        while (head != null) {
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
}
