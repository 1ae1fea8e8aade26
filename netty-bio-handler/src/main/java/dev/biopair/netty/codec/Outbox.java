package dev.biopair.netty.codec;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.CoalescingBufferQueue;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** Gathers writes into flights, cuts those into frames, and completes each write when its last frame is written. */
final class Outbox {
    private record Write(ByteBuf bytes, ChannelPromise promise) {}

    private final ChannelHandlerContext ctx;
    private final Queue<Write> unflushed = new ArrayDeque<>(4);
    private final CoalescingBufferQueue flushed;
    private int leftInFlight;
    private ChannelFuture lastWrite;
    private ChannelFuture lastFrame;

    /** Why no more writes are taken. */
    private @Nullable Throwable sealed;

    /** Why a frame was not written. Later frames fail with it too, since the peer cannot use what follows a gap. */
    private @Nullable Throwable gap;

    Outbox(ChannelHandlerContext ctx) {
        this.ctx = ctx;
        flushed = new CoalescingBufferQueue(ctx.channel());
        lastWrite = ctx.newSucceededFuture();
        lastFrame = lastWrite;
    }

    /** Takes the caller's reference, even if it throws. */
    void add(ByteBuf bytes, ChannelPromise promise) {
        if (sealed != null) {
            bytes.release();
            promise.tryFailure(sealed);
        } else {
            // The queue moves the indices of what it holds, and appends to a composite.
            unflushed.add(new Write(Views.of(ctx.alloc(), bytes), promise.unvoid()));
        }
    }

    void markFlushed() {
        for (Write write = unflushed.poll(); write != null; write = unflushed.poll()) {
            if (write.promise.setUncancellable()) {
                flushed.add(write.bytes, write.promise);
            } else {
                write.bytes.release();
            }
        }
    }

    boolean hasFlushed() {
        return sealed == null && !flushed.isEmpty();
    }

    boolean hasFlushedBytes() {
        return sealed == null && flushed.readableBytes() > 0;
    }

    /** Writes one frame, without flushing. All that is flushed when a flight begins belongs to that flight. */
    void sendFrame(int maxPayloadSize, FramingCodec codec) throws Exception {
        if (leftInFlight == 0) {
            leftInFlight = flushed.readableBytes();
        }
        int size = Math.min(leftInFlight, maxPayloadSize);
        leftInFlight -= size;
        ChannelPromise carried = ctx.newPromise();
        ByteBuf payload = flushed.remove(size, carried);
        if (size == 0) {
            payload.release();
            // The carrier may take nothing but its own frames, so an empty write only waits for those before it.
            lastWrite.addListener(
                    written -> frameEnded(ctx.channel().isActive() ? null : new ClosedChannelException(), carried));
            return;
        }
        Object frame;
        try {
            frame = codec.encodeFrame(ctx.alloc(), payload, leftInFlight);
        } catch (Throwable cause) {
            seal(cause);
            carried.tryFailure(cause);
            throw cause;
        } finally {
            payload.release();
        }
        ChannelPromise sent = ctx.newPromise().addListener(written -> frameEnded(written.cause(), carried));
        lastFrame = sent;
        send(frame, sent);
    }

    /** Writes a message as it is, without flushing. */
    void send(Object message, ChannelPromise promise) {
        ChannelPromise written = promise.unvoid();
        lastWrite = written;
        ctx.write(message, written);
    }

    /** Whether every frame that the carrier was given has been written. */
    boolean hasWrittenFrames() {
        return lastFrame.isSuccess();
    }

    /** The result of the latest message that the carrier was given. */
    ChannelFuture lastWrite() {
        return lastWrite;
    }

    /** Takes and sends nothing more. It completes no promise, so no listener can re-enter. */
    void seal(Throwable cause) {
        if (sealed == null) {
            sealed = cause;
        }
    }

    void failUnsent() {
        Throwable cause = requireNonNull(sealed);
        markFlushed();
        if (!flushed.isEmpty()) {
            flushed.releaseAndFailAll(ctx, cause);
        }
    }

    private void frameEnded(@Nullable Throwable cause, ChannelPromise carried) {
        if (gap == null) {
            gap = cause;
        }
        if (gap == null) {
            carried.trySuccess();
        } else {
            seal(gap);
            carried.tryFailure(gap);
            failUnsent();
        }
    }
}
