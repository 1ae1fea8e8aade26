package dev.biopair.netty.codec;

import dev.biopair.netty.BioPairHandler;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.ChannelInputShutdownReadComplete;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.codec.EncoderException;
import io.netty.handler.codec.PrematureChannelClosureException;
import io.netty.handler.codec.TooLongFrameException;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import java.nio.channels.ClosedChannelException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The base of a framing: it gathers what is written up to a flush into a <i>flight</i>, splits that into frames, and
 * joins the payloads of incoming frames into one stream. A subclass says only what a frame looks like.
 *
 * <p>A write's promise succeeds when every frame that holds a part of it has been written. After one frame has failed
 * no other is sent, so the stream never has a gap. An empty write sends nothing, and succeeds with the writes before it.
 *
 * <p>A subclass that needs more has these:
 *
 * <ul>
 *   <li>Frames that another decoder has made: {@link #decodeMessage} and {@link #decodeBytes}.
 *   <li>A carrier that is not always ready: {@link #maySendFrame} and {@link #sendFlushedFrames}.
 *   <li>A carrier with an end of its own: {@link #endInput}, {@link #encodeEnd} and {@link #endOutput}.
 *   <li>A fault that no exception of these methods reports: {@link #failConnection}.
 * </ul>
 *
 * <p>A frame that {@link #decodeFrame} refuses ends the connection: the frames before it are delivered, the cause is
 * fired as {@code exceptionCaught}, and the channel is closed with no close_notify. Input that ends inside a frame
 * does the same with a {@link PrematureChannelClosureException}. If the codec is removed, it passes undecoded input on
 * as it came, and fails the writes that it has not sent.
 *
 * <p><b>Buffers.</b> It releases each {@link ByteBuf} that it reads or is given to write, and changes neither the bytes
 * nor the indices of either. Other messages pass through.
 * The next handler owns each payload.
 *
 * <p><b>Threads.</b> One codec serves one channel, and all its methods run, and must be called, on that channel's
 * event loop.
 */
public abstract class FramingCodec extends ChannelDuplexHandler {
    private static final int END_WAIT_SECONDS = 2;

    private final int maxPayloadSize;
    private final Inbox inbox = new Inbox();
    private @Nullable Outbox outbox;
    private @Nullable Throwable failure;
    private boolean inputEnded;
    private boolean outputEnded;
    private boolean endSent;
    private boolean closeRequested;
    private boolean readInVain;
    private boolean delivered;

    /**
     * Makes a codec.
     *
     * @param maxPayloadSize the most that {@link #encodeFrame} is given at once; at least 1
     */
    @SuppressWarnings("this-escape") // ensureNotSharable() only looks for an annotation on the class.
    protected FramingCodec(int maxPayloadSize) {
        if (maxPayloadSize < 1) {
            throw new IllegalArgumentException("a frame must hold at least 1 byte of payload, not " + maxPayloadSize);
        }
        ensureNotSharable();
        this.maxPayloadSize = maxPayloadSize;
    }

    /**
     * Makes the frame for one piece of a flight. It must not call into the pipeline.
     *
     * @param allocator the channel's allocator
     * @param payload never empty; released after the call, so copy or retain it; its bytes must not be changed
     * @param remaining how many bytes of the flight follow this piece: 0 in its last frame
     * @return the message to write, which the codec then owns
     * @throws Exception to end the connection
     */
    protected abstract Object encodeFrame(ByteBufAllocator allocator, ByteBuf payload, int remaining) throws Exception;

    /**
     * Reads one frame, or nothing if the frame is not complete. It is called again while it reads something. It must
     * not call into the pipeline. Refuse an oversized frame as soon as its header shows it: that is the only limit on
     * the input that is kept. By default all input is payload.
     *
     * @param in the undecoded input, never empty and big-endian; stays the codec's, and its bytes must not be changed
     * @return the payload, which the codec then owns, such as a {@link ByteBuf#readRetainedSlice}; or null for none
     * @throws Exception to end the connection; by custom a {@link CorruptedFrameException} or a
     *     {@link TooLongFrameException}
     */
    protected @Nullable ByteBuf decodeFrame(ByteBuf in) throws Exception {
        return in.readRetainedSlice(in.readableBytes());
    }

    /**
     * Reads a message that is not a {@link ByteBuf}, such as an HTTP/2 frame. Give the bytes that it carries to
     * {@link #decodeBytes}. By default the message is passed on. None is read after a fault or the end of the input.
     *
     * @param ctx this codec's context
     * @param message released after the call, so retain it to pass it on
     * @throws Exception to end the connection
     */
    protected void decodeMessage(ChannelHandlerContext ctx, Object message) throws Exception {
        passOn(ctx, ReferenceCountUtil.retain(message));
    }

    /**
     * Makes the message that ends the output, behind the last frame. It is called at most once, by {@link #endOutput} or a
     * close, and only while the channel is active. It must not call into the pipeline.
     *
     * @param allocator the channel's allocator
     * @return the message to write, which the codec then owns; or null for none, which is the default
     * @throws Exception to end the connection
     * @see #connectionFailure()
     */
    protected @Nullable Object encodeEnd(ByteBufAllocator allocator) throws Exception {
        return null;
    }

    /**
     * {@return whether a frame may leave now} It is asked before each, and is true by default. Writes wait while it is
     * false: call {@link #sendFlushedFrames} once that changes.
     */
    protected boolean maySendFrame() {
        return true;
    }

    /** {@return whether flushed bytes are waiting for {@link #maySendFrame}} */
    protected final boolean hasFlushedBytes() {
        return outbox != null && outbox.hasFlushedBytes();
    }

    /**
     * Sends the flushed writes for as long as {@link #maySendFrame} allows, and flushes.
     *
     * @param ctx this codec's context
     * @return completes when the latest frame has been written
     */
    protected final ChannelFuture sendFlushedFrames(ChannelHandlerContext ctx) {
        Outbox frames = outbox(ctx);
        try {
            while (frames.hasFlushed() && maySendFrame()) {
                frames.sendFrame(maxPayloadSize, this);
            }
        } catch (Throwable cause) {
            failConnection(ctx, cause);
        }
        ctx.flush();
        return frames.lastWrite();
    }

    /**
     * Adds bytes to the input of {@link #decodeFrame}, and delivers the payloads.
     *
     * @param ctx this codec's context
     * @param bytes stays the caller's, with its indices unchanged
     */
    protected final void decodeBytes(ChannelHandlerContext ctx, ByteBuf bytes) {
        if (takesInput()) {
            decode(ctx, bytes.retain());
        }
    }

    /**
     * Says that the carrier has ended its input, as a socket's FIN does. Later input is dropped. After close_notify the
     * TLS handler decides whether writing goes on. Without it, the stream was cut and the channel closes.
     *
     * @param ctx this codec's context
     */
    protected final void endInput(ChannelHandlerContext ctx) {
        if (!takesInput()) {
            return;
        }
        inputEnded = true;
        finishDecoding(ctx);
        if (failure != null) {
            return;
        }
        ctx.fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
        ctx.fireUserEventTriggered(ChannelInputShutdownReadComplete.INSTANCE);
        BioPairHandler tls = TlsHandlers.after(ctx);
        if (tls != null) {
            tls.sslCloseFuture().addListener(ended -> {
                if (!ended.isSuccess() && !closeRequested) {
                    close(ctx, ctx.newPromise());
                }
            });
        } else if (!Boolean.TRUE.equals(ctx.channel().config().getOption(ChannelOption.ALLOW_HALF_CLOSURE))) {
            close(ctx, ctx.newPromise());
        }
    }

    /**
     * Sends what {@link #encodeEnd} makes, and fails the writes that have not been sent and all later ones. Reading goes
     * on. For a half-close, call it when {@link BioPairHandler#shutdownOutput()} has completed. A close calls it too.
     *
     * @param ctx this codec's context
     * @return completes when the last message has been written
     */
    protected final ChannelFuture endOutput(ChannelHandlerContext ctx) {
        Outbox frames = outbox(ctx);
        if (!outputEnded) {
            outputEnded = true;
            frames.seal(new ClosedChannelException());
            try {
                Object end = ctx.channel().isActive() ? encodeEnd(ctx.alloc()) : null;
                if (end != null) {
                    endSent = true;
                    frames.send(end, ctx.newPromise());
                    ctx.flush();
                }
            } catch (Throwable cause) {
                failConnection(ctx, cause);
            }
            frames.failUnsent();
        }
        return frames.lastWrite();
    }

    /**
     * Ends the connection as a bad frame does. Only the first call counts.
     *
     * @param ctx this codec's context
     * @param cause fired as {@code exceptionCaught}, and given to the writes that have not been sent
     */
    protected final void failConnection(ChannelHandlerContext ctx, Throwable cause) {
        if (failure != null) {
            return;
        }
        failure = cause;
        inbox.discard();
        // First, so that a handler that answers the exception with a close cannot make this look like a clean end.
        outbox(ctx).seal(cause);
        ctx.fireExceptionCaught(cause);
        outbox(ctx).failUnsent();
        close(ctx, ctx.newPromise());
    }

    /** {@return the fault that has ended the connection, or null} It is set before the pipeline hears of it. */
    protected final @Nullable Throwable connectionFailure() {
        return failure;
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        if (message instanceof ByteBuf bytes) {
            try {
                outbox(ctx).add(bytes, promise);
            } catch (Throwable cause) {
                failConnection(ctx, cause);
                promise.tryFailure(cause);
            }
        } else {
            outbox(ctx).send(message, promise);
        }
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        outbox(ctx).markFlushed();
        sendFlushedFrames(ctx);
    }

    /** Waits up to 2 seconds for what {@link #encodeEnd} makes to be written, unless earlier frames are unwritten too. */
    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        boolean orderly = !closeRequested && outbox(ctx).hasWrittenFrames();
        closeRequested = true;
        ChannelFuture end = endOutput(ctx);
        if (end.isDone() || !endSent || !orderly) {
            ctx.close(promise);
            return;
        }
        // A close often comes from a write's listener, where the transport puts off a flush.
        Future<?> patience = ctx.executor().schedule(() -> ctx.close(), END_WAIT_SECONDS, TimeUnit.SECONDS);
        end.addListener(written -> {
            patience.cancel(false);
            ctx.close(promise);
        });
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (!takesInput()) {
            ReferenceCountUtil.release(message);
            return;
        }
        readInVain = !delivered;
        if (message instanceof ByteBuf bytes) {
            decode(ctx, bytes);
            return;
        }
        try {
            decodeMessage(ctx, message);
        } catch (Throwable cause) {
            failConnection(ctx, cause);
        } finally {
            ReferenceCountUtil.release(message);
        }
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        boolean readAgain =
                readInVain && takesInput() && !ctx.channel().config().isAutoRead();
        readInVain = false;
        delivered = false;
        if (readAgain) {
            ctx.read();
        }
        ctx.fireChannelReadComplete();
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (event instanceof ChannelInputShutdownEvent) {
            finishDecoding(ctx);
        }
        ctx.fireUserEventTriggered(event);
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        finishDecoding(ctx);
        failWrites(ctx, new ClosedChannelException());
        ctx.fireChannelInactive();
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        ByteBuf undecoded = inbox.take();
        failWrites(ctx, new EncoderException("the framing codec was removed before this write was sent"));
        if (undecoded != null) {
            ctx.fireChannelRead(undecoded).fireChannelReadComplete();
        }
    }

    private boolean takesInput() {
        return failure == null && !inputEnded;
    }

    private void failWrites(ChannelHandlerContext ctx, Throwable cause) {
        outbox(ctx).seal(cause);
        outbox(ctx).failUnsent();
    }

    private void decode(ChannelHandlerContext ctx, ByteBuf bytes) {
        try {
            inbox.add(ctx.alloc(), Views.of(ctx.alloc(), bytes));
            // A receiver may re-enter, close the channel or remove us, so each turn looks at the inbox anew.
            for (ByteBuf in = inbox.peek(); in != null; in = inbox.peek()) {
                int before = in.readableBytes();
                ByteBuf payload = decodeFrame(in);
                if (in.readableBytes() == before) {
                    if (payload != null) {
                        payload.release();
                        throw new IllegalStateException("decodeFrame gave a payload without reading any input");
                    }
                    return;
                }
                inbox.releaseIfRead();
                deliver(ctx, payload);
            }
        } catch (Throwable cause) {
            failConnection(ctx, cause);
        }
    }

    private void deliver(ChannelHandlerContext ctx, @Nullable ByteBuf payload) {
        if (payload != null && payload.isReadable()) {
            passOn(ctx, payload);
        } else {
            ReferenceCountUtil.release(payload);
        }
    }

    private void passOn(ChannelHandlerContext ctx, Object message) {
        delivered = true;
        readInVain = false;
        ctx.fireChannelRead(message);
    }

    /** Reports a frame that the end of the input has cut, unless it was we who hung up. */
    private void finishDecoding(ChannelHandlerContext ctx) {
        if (inbox.peek() != null) {
            // The end can be announced from inside a delivery, with whole frames still waiting.
            decode(ctx, Unpooled.EMPTY_BUFFER);
        }
        int undecoded = inbox.discard();
        if (undecoded > 0 && !closeRequested) {
            failConnection(
                    ctx,
                    new PrematureChannelClosureException(
                            "the connection ended inside a frame, after " + undecoded + " of its bytes"));
        }
    }

    private Outbox outbox(ChannelHandlerContext ctx) {
        if (outbox == null) {
            outbox = new Outbox(ctx);
        }
        return outbox;
    }
}
