package dev.biopair.netty;

import dev.biopair.Bio;
import dev.biopair.netty.WriteQueue.Write;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Moves ciphertext from the network half to the transport, and completes the application's promises as it is written. */
final class NetworkOutput {
    /** Encryption pauses at this much unwritten ciphertext. */
    private static final int WINDOW = 64 * 1024;

    /** From a tiny pair, pieces below this size are gathered before they are written. */
    private static final int MIN_WRITE = 4096;

    private final ChannelHandlerContext ctx;
    private final Bio network;
    private final Meter meter;
    private final ChannelFutureListener onWritten;

    // What the transport has been given, oldest first.
    private @Nullable CiphertextWrite oldest;
    private @Nullable CiphertextWrite newest;
    private @Nullable CiphertextWrite firstUnwatched;
    private long bytesInFlight;

    // The application's writes whose last bytes have not been given to the transport yet.
    private @Nullable Write firstEnded;
    private @Nullable Write lastEnded;

    /** Comes before what the pair holds. */
    private @Nullable ByteBuf gathered;

    private long replyBytes;
    private int unsentReplyBytes;
    private boolean holding;
    private boolean flushDue;

    /** The first failure seen, after which nothing more is sent. */
    private @Nullable Throwable failure;

    /** The first failure in the order of writing. No write behind that gap has reached the peer. */
    private @Nullable Throwable gap;

    /** The listener hears when a write that {@link #reap()} left waiting completes. */
    NetworkOutput(ChannelHandlerContext ctx, Bio network, Meter meter, ChannelFutureListener onWritten) {
        this.ctx = ctx;
        this.network = network;
        this.meter = meter;
        this.onWritten = onWritten;
    }

    boolean isFull() {
        return bytesInFlight + unsent() >= WINDOW;
    }

    /** Why the transport failed a write, or null. */
    @Nullable
    Throwable failure() {
        return failure;
    }

    /** Keeps all output back until the next flush, so that it leaves as one buffer. */
    void hold() {
        holding = true;
    }

    /** Empties the pair for a filter that needs room. */
    void makeRoom() throws IOException {
        if (network.pending() == 0) {
            throw new IllegalStateException("the filter asks for room in an empty pair");
        }
        if (holding || unsent() < MIN_WRITE) {
            gather();
        } else {
            send();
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

    /** Completes a write that has left its queue, once all that the pair has been given so far is written. */
    void completeWhenWritten(Write write) {
        if (lastEnded == null) {
            firstEnded = write;
        } else {
            lastEnded.next = write;
        }
        lastEnded = write;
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

    /** Writes and flushes all pending ciphertext. */
    void flush() throws IOException {
        send();
        if (flushDue) {
            flushDue = false;
            meter.add(Meter.FLUSHES, 1);
            ctx.flush();
        }
    }

    /** Completes the promises of what has been written, watches the rest, and returns whether anything had been. */
    boolean reap() {
        boolean progress = false;
        while (oldest != null && oldest.isDone()) {
            CiphertextWrite done = oldest;
            oldest = done.next;
            newest = oldest == null ? null : newest;
            firstUnwatched = done == firstUnwatched ? oldest : firstUnwatched;
            bytesInFlight -= done.bytes;
            replyBytes -= done.replyBytes;
            meter.add(Meter.CIPHERTEXT_IN_FLIGHT, -done.bytes);
            gap = gap == null ? done.cause() : gap;
            failure = failure == null ? gap : failure;
            progress = true;
            done.completeWrites(gap);
        }
        // Most writes complete inside flush(), and never need a listener.
        while (firstUnwatched != null) {
            CiphertextWrite waiting = firstUnwatched;
            firstUnwatched = waiting.next;
            waiting.addListener(onWritten);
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
        if (firstEnded != null) {
            new CiphertextWrite(ctx, 0, 0, takeEnded()).completeWrites(cause);
        }
    }

    private int unsent() {
        return network.pending() + (gathered == null ? 0 : gathered.readableBytes());
    }

    private void send() throws IOException {
        if (gathered != null || holding) {
            gather();
        }
        holding = false;
        while (gathered != null || network.pending() > 0 || firstEnded != null) {
            ByteBuf bytes = gathered != null ? gathered : network.take(Integer.MAX_VALUE);
            gathered = null;
            write(bytes == null ? Unpooled.EMPTY_BUFFER : bytes, network.pending() == 0 ? takeEnded() : null);
        }
    }

    private @Nullable Write takeEnded() {
        Write first = firstEnded;
        firstEnded = null;
        lastEnded = null;
        return first;
    }

    private void write(ByteBuf bytes, @Nullable Write ended) {
        CiphertextWrite write = new CiphertextWrite(ctx, bytes.readableBytes(), unsentReplyBytes, ended);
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
        bytesInFlight += write.bytes;
        meter.add(Meter.CIPHERTEXT_IN_FLIGHT, write.bytes);
        if (failure != null) {
            WriteQueue.reject(bytes, write, failure);
            return;
        }
        meter.add(Meter.CIPHERTEXT_WRITTEN, write.bytes);
        flushDue = true;
        ctx.write(bytes, write);
        failure = failure == null ? write.cause() : failure;
    }
}
