package dev.biopair.netty.internal.outbound;

import static java.util.Objects.requireNonNullElse;

import dev.biopair.Bio;
import dev.biopair.netty.internal.compat.Transports;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.ChannelOutputShutdownException;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import org.jspecify.annotations.Nullable;

/** Moves ciphertext from the network half to the transport, and completes the application's promises as it is written. */
public final class NetworkOutput {
    /**
     * Encryption pauses at this much unwritten ciphertext: seven full records. With the record that crosses the line it
     * still fits the two 64 KiB segments that a kernel makes of it. A few bytes more would need a third
     * segment, which measured slower than a window half the size.
     */
    private static final int WINDOW = 110 * 1024;

    /** The window of a transport that has not shown that it keeps up: three full records. */
    private static final int SMALL_WINDOW = 48 * 1024;

    /** More than a kernel buffers by default, so that only a peer that reads can have taken this much. */
    private static final int PROOF_OF_READING = 8 << 20;

    /** Each buffer counts this much more, so that a window of tiny records holds no more memory than one of full ones. */
    private static final int BUFFER_OVERHEAD = 192;

    /** From a tiny pair, pieces below this size are gathered before they are written. */
    private static final int MIN_WRITE = 4096;

    /** Whoever calls {@link #reap()}. */
    public interface Owner {
        /** A write that it left waiting has completed. Any thread may call. */
        void wake();
    }

    private final ChannelHandlerContext ctx;
    private final Bio network;
    private final Owner owner;

    /** The application's writes whose last bytes have not been given to the transport yet. */
    private final WriteRing ended = new WriteRing();

    /** Starts the list of buffers that the transport has been given and has not yet written. */
    private @Nullable CiphertextWrite oldest;

    /** Ends that list. It stays null while the list has one entry, since each store costs a garbage collector's barrier. */
    private @Nullable CiphertextWrite newest;

    private long bytesWritten;
    private long bytesInFlight;
    private long flushes;
    private int buffersInFlight;
    private boolean watchingOldest;

    /**
     * Ciphertext taken out of the pair to leave as one buffer. It must not be nullable: HotSpot 17 and 25 then compile {@link #makeRoom()} to
     * read its class ahead of the null check, and crash.
     */
    private ByteBuf gathered = Unpooled.EMPTY_BUFFER;

    private int replyBytes;

    /** Where in the stream of ciphertext the last reply ends. */
    private long repliesEnd;

    private boolean discarded;
    private boolean holding;
    private boolean flushDue;

    /** How many of our calls to the transport are under way. A callback from inside one must not send. */
    private int transportCalls;

    /** Whether {@link #reap()} is completing promises. A listener that reaped too would put them out of order. */
    private boolean completing;

    /** The first failure seen, after which nothing more is sent. */
    private @Nullable Throwable failure;

    /** The first failure in the order of writing. No write behind that gap has reached the peer. */
    private @Nullable Throwable gap;

    public NetworkOutput(ChannelHandlerContext ctx, Bio network, Owner owner) {
        this.ctx = ctx;
        this.network = network;
        this.owner = owner;
    }

    public long bytesWritten() {
        return bytesWritten;
    }

    public long bytesInFlight() {
        return bytesInFlight;
    }

    public long flushes() {
        return flushes;
    }

    public boolean isFull() {
        boolean keepsUp = bytesWritten >= PROOF_OF_READING && !watchingOldest;
        return bytesInFlight + (long) buffersInFlight * BUFFER_OVERHEAD + unsent() >= (keepsUp ? WINDOW : SMALL_WINDOW);
    }

    /** Whether there is nothing to send, flush, wait for or report. */
    public boolean isIdle() {
        return !flushDue && !holding && oldest == null && ended.isEmpty() && failure == null && unsent() == 0;
    }

    public boolean isInsideTransport() {
        return transportCalls > 0;
    }

    public boolean isCompleting() {
        return completing;
    }

    /** Whether the last buffer that the transport was given is still waiting, or has failed. */
    public boolean hasUnwritten() {
        CiphertextWrite last = newest != null ? newest : oldest;
        return last != null && !last.isSuccess();
    }

    /** Somebody has shut the socket's output down, so nothing more can be sent. */
    public void transportShutDown() {
        if (failure == null) {
            failure = new ChannelOutputShutdownException("the channel's output has been shut down");
        }
    }

    /** Why the transport failed a write, or null. */
    @Nullable
    public Throwable failure() {
        return failure == null ? null : unwrap(failure);
    }

    /** Whether a socket has failed a write and ended its output, and can still be read. */
    public boolean hasSocketFailed() {
        CiphertextWrite first = oldest;
        while (first != null && first.isSuccess()) {
            first = first.next;
        }
        return isSocketError(failure != null || first == null ? failure : first.cause());
    }

    /** The first write to fail carries the error. If that was another handler's, ours find the output gone. */
    private boolean isSocketError(@Nullable Throwable cause) {
        return cause instanceof ClosedChannelException
                ? Transports.hasOnlyInputLeft(ctx.channel())
                : cause != null && unwrap(cause) != cause;
    }

    private static Throwable unwrap(Throwable cause) {
        return cause instanceof ChannelOutputShutdownException ? requireNonNullElse(cause.getCause(), cause) : cause;
    }

    /** Keeps all output back until the next flush, so that it leaves as one buffer. */
    public void hold() {
        holding = true;
    }

    /** Empties the pair for a filter that needs room. */
    public void makeRoom() throws IOException {
        if (network.pending() == 0) {
            throw new IllegalStateException("the filter asks for room in an empty pair");
        }
        if (holding || unsent() < MIN_WRITE) {
            gather();
        } else {
            send();
        }
    }

    /** Takes what the pair holds, to be sent with the next write. This runs no callback. */
    public void gather() throws IOException {
        int pending = network.pending();
        if (pending == 0) {
            return;
        }
        if (!hasGathered()) {
            gathered = ctx.alloc().ioBuffer(pending);
        }
        network.read(gathered.ensureWritable(pending));
    }

    /** Completes the promise once all that the pair has been given so far is written. */
    public void completeWhenWritten(ChannelPromise promise) {
        completeWhenWritten(Write.of(Unpooled.EMPTY_BUFFER, promise));
    }

    void completeWhenWritten(Write mark) {
        ended.link(mark);
    }

    /** The same for the first writes of the queue, which leave it now. */
    void completeWhenWritten(WriteQueue queue, int count) {
        queue.moveTo(ended, count);
    }

    /** Notes that the peer's input made the filter produce this much. */
    public void countReply(int bytes) {
        replyBytes = (int) Math.min((long) replyBytes() + bytes, Integer.MAX_VALUE);
        repliesEnd = bytesWritten + unsent();
    }

    /** The bytes of replies since the transport last had them all written. */
    public int replyBytes() {
        return bytesWritten - bytesInFlight >= repliesEnd ? 0 : replyBytes;
    }

    /** Makes the next {@link #flush()} reach the transport even if we have nothing for it. */
    public void requestFlush() {
        flushDue = true;
    }

    /** Writes and flushes all pending ciphertext. */
    public void flush() throws IOException {
        send();
        if (flushDue) {
            flushDue = false;
            flushes++;
            transportCalls++;
            ctx.flush();
            transportCalls--;
        }
    }

    /** Completes the promises of what has been written, watches the rest, and returns whether anything had been. */
    public boolean reap() {
        if (completing) {
            return false;
        }
        completing = true;
        try {
            return completeWritten();
        } finally {
            completing = false;
        }
    }

    private boolean completeWritten() {
        boolean progress = false;
        // What listeners write meanwhile is left for the next call, or they could hold the event loop for ever.
        for (int left = buffersInFlight; left > 0 && oldest != null && oldest.isDone(); left--) {
            CiphertextWrite done = oldest;
            if (!done.isSuccess() && !discarded && isSocketError(done.cause())) {
                // As on a socket that closes itself, the application hears of this only once the channel is closed.
                failure = failure == null ? done.cause() : failure;
                return progress;
            }
            oldest = done.next;
            if (done == newest) {
                newest = null;
            }
            watchingOldest = false;
            buffersInFlight--;
            bytesInFlight -= done.bytes;
            if (gap == null && !done.isSuccess()) {
                gap = unwrap(done.cause());
                failure = failure == null ? gap : failure;
            }
            progress = true;
            done.completeWrites(gap);
        }
        // Most writes complete inside flush(), and never need a listener. The rest complete in order.
        if (oldest != null && !watchingOldest) {
            watchingOldest = true;
            oldest.addListener(written -> owner.wake());
        }
        return progress;
    }

    /** Drops what has not been sent, and fails the writes that it would have completed. */
    void discard(Throwable cause) {
        discarded = true;
        if (failure != null) {
            completeWritten();
        }
        takeGathered().release();
        try {
            network.skip(network.pending());
        } catch (IOException ignored) {
            // Only a closed pair refuses, and that holds nothing.
        }
        if (!ended.isEmpty()) {
            new CiphertextWrite(ctx, 0, ended.takeAll()).completeWrites(cause);
        }
    }

    public int unsent() {
        return network.pending() + (hasGathered() ? gathered.readableBytes() : 0);
    }

    private boolean hasGathered() {
        return gathered != Unpooled.EMPTY_BUFFER;
    }

    private ByteBuf takeGathered() {
        ByteBuf taken = gathered;
        gathered = Unpooled.EMPTY_BUFFER;
        return taken;
    }

    private void send() throws IOException {
        if (hasGathered() || holding) {
            gather();
        }
        holding = false;
        while (hasGathered() || network.pending() > 0 || !ended.isEmpty()) {
            ByteBuf bytes = hasGathered() ? takeGathered() : network.take(Integer.MAX_VALUE);
            write(bytes == null ? Unpooled.EMPTY_BUFFER : bytes, network.pending() == 0 ? ended.takeAll() : null);
        }
    }

    private void write(ByteBuf bytes, @Nullable Write lastEnded) {
        CiphertextWrite write = new CiphertextWrite(ctx, bytes.readableBytes(), lastEnded);
        if (oldest == null) {
            oldest = write;
        } else {
            (newest == null ? oldest : newest).next = write;
            newest = write;
        }
        buffersInFlight++;
        bytesInFlight += write.bytes;
        if (failure != null) {
            WriteQueue.reject(bytes, write, failure);
            return;
        }
        bytesWritten += write.bytes;
        flushDue = true;
        transportCalls++;
        ctx.write(bytes, write);
        transportCalls--;
        if (failure == null && write.isDone()) {
            failure = write.cause();
        }
    }
}
