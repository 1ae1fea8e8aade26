package dev.biopair.netty;

import dev.biopair.Bio;
import dev.biopair.netty.WriteQueue.Write;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelProgressivePromise;
import io.netty.channel.ChannelPromise;
import io.netty.channel.FileRegion;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Moves ciphertext from the network half to the transport, and knows how much of it is still unwritten. */
final class NetworkOutput {
    /** Encryption pauses at this much unwritten ciphertext. */
    static final int WINDOW = 64 * 1024;

    /** From a tiny pair, pieces below this size are gathered before they are written. */
    private static final int MIN_WRITE = 4096;

    /** One buffer that the transport has been given. */
    private static final class InFlight {
        final ChannelFuture future;
        final int bytes;
        final int replyBytes;

        @Nullable
        InFlight next;

        InFlight(ChannelFuture future, int bytes, int replyBytes) {
            this.future = future;
            this.bytes = bytes;
            this.replyBytes = replyBytes;
        }
    }

    private final ChannelHandlerContext ctx;
    private final Bio network;
    private final Meter meter;
    private final ChannelFutureListener onWritten;

    private @Nullable InFlight oldest;
    private @Nullable InFlight newest;
    private @Nullable InFlight firstUnwatched;
    private long bytesInFlight;
    private long replyBytes;
    private int unsentReplyBytes;

    /** Comes before what the pair holds. */
    private @Nullable ByteBuf gathered;

    private boolean holding;

    /** The promise for the next buffer that empties the pair. A lone write's own promise serves. */
    private @Nullable ChannelPromise nextPromise;

    private @Nullable PromiseBatch batch;
    private boolean flushDue;
    private @Nullable Throwable failure;

    /** The listener hears when a write that was left waiting completes. */
    NetworkOutput(ChannelHandlerContext ctx, Bio network, Meter meter, ChannelFutureListener onWritten) {
        this.ctx = ctx;
        this.network = network;
        this.meter = meter;
        this.onWritten = onWritten;
    }

    boolean isFull() {
        return bytesInFlight + network.pending() + (gathered == null ? 0 : gathered.readableBytes()) >= WINDOW;
    }

    /** Why the transport failed a write, or null. */
    @Nullable
    Throwable failure() {
        return failure;
    }

    /** Keeps all output back until the next {@link #send()}, so that it leaves as one buffer. */
    void hold() {
        holding = true;
    }

    /** Empties the pair for a filter that needs room. */
    void makeRoom() throws IOException {
        int pending = network.pending();
        if (pending == 0) {
            throw new IllegalStateException("the filter asks for room in an empty pair");
        }
        if (holding || pending + (gathered == null ? 0 : gathered.readableBytes()) < MIN_WRITE) {
            gather();
        } else {
            send();
        }
    }

    /** Completes the write's promise when all that the pair has been given so far is written. */
    void completeWhenWritten(Write write) {
        if (write.promise instanceof ChannelProgressivePromise progressive) {
            long length = write.message instanceof ByteBuf bytes
                    ? bytes.readableBytes()
                    : ((FileRegion) write.message).count();
            batch().addProgressive(progressive, length);
        } else {
            completeWhenWritten(write.promise);
        }
    }

    void completeWhenWritten(ChannelPromise promise) {
        if (nextPromise == null && !promise.isVoid()) {
            nextPromise = promise;
        } else {
            batch().add(promise);
        }
    }

    private PromiseBatch batch() {
        if (batch == null) {
            batch = new PromiseBatch();
            if (nextPromise != null) {
                batch.add(nextPromise);
            }
            nextPromise = ctx.newPromise().addListener(batch);
        }
        return batch;
    }

    /** Notes that the peer's input made the filter produce this much. */
    void countReply(int bytes) {
        unsentReplyBytes += bytes;
        replyBytes += bytes;
    }

    /** The bytes of replies that the transport has not written. */
    long replyBytes() {
        return replyBytes;
    }

    /** Makes the next {@link #flush()} reach the transport even if we have nothing for it. */
    void requestFlush() {
        flushDue = true;
    }

    /** Writes all pending ciphertext, without flushing. */
    void send() throws IOException {
        if (gathered != null || holding) {
            gather();
        }
        holding = false;
        while (gathered != null || network.pending() > 0 || nextPromise != null) {
            ByteBuf bytes = gathered != null ? gathered : network.take(Integer.MAX_VALUE);
            gathered = null;
            ChannelPromise promise = network.pending() == 0 ? takePromise() : null;
            write(bytes == null ? Unpooled.EMPTY_BUFFER : bytes, promise == null ? ctx.newPromise() : promise);
        }
    }

    /** Writes and flushes all pending ciphertext. */
    void flush() throws IOException {
        send();
        if (flushDue) {
            flushDue = false;
            meter.add(Meter.FLUSHES, 1);
            ctx.flush();
        }
    }

    /** Forgets completed writes, watches the others, and returns whether any had completed. */
    boolean reap() {
        boolean progress = false;
        while (oldest != null && oldest.future.isDone()) {
            InFlight done = oldest;
            oldest = done.next;
            if (done == firstUnwatched) {
                firstUnwatched = oldest;
            }
            bytesInFlight -= done.bytes;
            replyBytes -= done.replyBytes;
            meter.add(Meter.CIPHERTEXT_IN_FLIGHT, -done.bytes);
            noteFailure(done.future);
            progress = true;
        }
        if (oldest == null) {
            newest = null;
        }
        // Most writes complete inside flush(), and never need a listener.
        while (firstUnwatched != null) {
            InFlight waiting = firstUnwatched;
            firstUnwatched = waiting.next;
            waiting.future.addListener(onWritten);
        }
        return progress;
    }

    /** Drops what has not been sent, and fails the writes that it would have completed. */
    void discard(Throwable cause) {
        ReferenceCountUtil.release(gathered);
        gathered = null;
        try {
            network.skip(network.pending());
        } catch (IOException ignored) {
            // Only a closed pair refuses, and that holds nothing.
        }
        ChannelPromise promise = takePromise();
        if (promise != null) {
            promise.tryFailure(cause);
        }
    }

    /** Takes what the pair holds, to be sent with the next write. It calls nobody. */
    void gather() throws IOException {
        int pending = network.pending();
        if (pending == 0) {
            return;
        }
        if (gathered == null) {
            gathered = ctx.alloc().ioBuffer(pending);
        }
        network.read(gathered.ensureWritable(pending));
    }

    private @Nullable ChannelPromise takePromise() {
        ChannelPromise promise = nextPromise;
        nextPromise = null;
        batch = null;
        return promise;
    }

    private void write(ByteBuf bytes, ChannelPromise promise) {
        if (failure != null) {
            // Nothing may follow a gap in the stream.
            WriteQueue.reject(bytes, promise, failure);
            return;
        }
        int length = bytes.readableBytes();
        InFlight write = new InFlight(promise, length, unsentReplyBytes);
        unsentReplyBytes = 0;
        if (newest == null) {
            oldest = write;
        } else {
            newest.next = write;
        }
        newest = write;
        if (firstUnwatched == null) {
            firstUnwatched = write;
        }
        bytesInFlight += length;
        meter.add(Meter.CIPHERTEXT_WRITTEN, length);
        meter.add(Meter.CIPHERTEXT_IN_FLIGHT, length);
        flushDue = true;
        ctx.write(bytes, promise);
        noteFailure(promise);
    }

    private void noteFailure(ChannelFuture future) {
        if (failure == null) {
            failure = future.cause();
        }
    }
}
