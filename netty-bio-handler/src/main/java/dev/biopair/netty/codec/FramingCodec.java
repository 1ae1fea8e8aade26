package dev.biopair.netty.codec;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.codec.EncoderException;
import io.netty.handler.codec.PrematureChannelClosureException;
import io.netty.handler.codec.TooLongFrameException;
import io.netty.util.ReferenceCountUtil;
import java.nio.channels.ClosedChannelException;
import org.jspecify.annotations.Nullable;

/**
 * The base of a framing: it gathers what is written up to a flush into a <i>flight</i>, splits that into frames, and
 * joins the payloads of incoming frames into one stream. A subclass says only what a frame looks like.
 *
 * <p>A write's promise succeeds when every frame that holds a part of it has been written. After one frame has failed
 * no other is sent, so the stream never has a gap.
 *
 * <p>A frame that {@link #decodeFrame} refuses ends the connection: the frames before it are delivered, the cause is
 * fired as {@code exceptionCaught}, and the channel is closed with no close_notify. Input that ends inside a frame
 * does the same with a {@link PrematureChannelClosureException}. If the codec is removed, it passes undecoded input on
 * as it came, and fails the writes that it has not sent.
 *
 * <p><b>Buffers.</b> It releases each {@link ByteBuf} that it reads or is given to write; other messages pass through.
 * It changes neither the bytes nor the indices of either. The next handler owns each payload.
 *
 * <p><b>Threads.</b> One codec serves one channel, and all its methods run on that channel's event loop.
 */
public abstract class FramingCodec extends ChannelDuplexHandler {
    private final int maxPayloadSize;
    private final Inbox inbox = new Inbox();
    private @Nullable Outbox outbox;
    private boolean failed;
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
     * the input that is kept.
     *
     * @param in the undecoded input, never empty and big-endian; stays the codec's, and its bytes must not be changed
     * @return the payload, which the codec then owns, such as a {@link ByteBuf#readRetainedSlice}; or null for none
     * @throws Exception to end the connection; by custom a {@link CorruptedFrameException} or a
     *     {@link TooLongFrameException}
     */
    protected abstract @Nullable ByteBuf decodeFrame(ByteBuf in) throws Exception;

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        if (message instanceof ByteBuf bytes) {
            try {
                outbox(ctx).add(bytes, promise);
            } catch (Throwable cause) {
                fail(ctx, cause);
                promise.tryFailure(cause);
            }
        } else {
            ctx.write(message, promise);
        }
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        outbox(ctx).markFlushed();
        sendFlushed(ctx);
    }

    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        closeRequested = true;
        ctx.close(promise);
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (failed) {
            ReferenceCountUtil.release(message);
        } else if (message instanceof ByteBuf bytes) {
            readInVain = !delivered;
            decode(ctx, bytes);
        } else {
            ctx.fireChannelRead(message);
        }
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        boolean readAgain = readInVain && !failed && !ctx.channel().config().isAutoRead();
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
            inputEnded(ctx);
        }
        ctx.fireUserEventTriggered(event);
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        inputEnded(ctx);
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

    /** Whether the protocol lets a frame leave now. A codec that says no calls {@link #sendFlushed} once it does. */
    boolean maySend() {
        return true;
    }

    /** Hears of each frame that is given to the transport. */
    void sending(ChannelFuture frame) {}

    final boolean hasFlushedBytes() {
        return outbox != null && outbox.hasFlushedBytes();
    }

    final boolean hasFailed() {
        return failed;
    }

    final void sendFlushed(ChannelHandlerContext ctx) {
        Outbox frames = outbox(ctx);
        try {
            while (frames.hasFlushed() && maySend()) {
                frames.sendFrame(maxPayloadSize, this);
            }
        } catch (Throwable cause) {
            fail(ctx, cause);
        }
        ctx.flush();
    }

    /** Fails the writes that have not been sent, and all later ones. */
    final void failWrites(ChannelHandlerContext ctx, Throwable cause) {
        outbox(ctx).seal(cause);
        outbox(ctx).failUnsent();
    }

    /** Ends the connection, once. */
    final void fail(ChannelHandlerContext ctx, Throwable cause) {
        if (failed) {
            return;
        }
        failed = true;
        inbox.discard();
        // First, so that a handler that answers the exception with a close cannot make this look like a clean end.
        outbox(ctx).seal(cause);
        failing(cause);
        ctx.fireExceptionCaught(cause);
        outbox(ctx).failUnsent();
        close(ctx, ctx.newPromise());
    }

    /** Hears of a failure before the pipeline does. */
    void failing(Throwable cause) {}

    /** Reports a frame that the end of the input has cut, unless it was we who hung up. */
    final void cut(ChannelHandlerContext ctx, String where) {
        if (!closeRequested) {
            fail(ctx, new PrematureChannelClosureException("the connection ended " + where));
        }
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
            fail(ctx, cause);
        }
    }

    private void deliver(ChannelHandlerContext ctx, @Nullable ByteBuf payload) {
        if (payload != null && payload.isReadable()) {
            delivered = true;
            readInVain = false;
            ctx.fireChannelRead(payload);
        } else {
            ReferenceCountUtil.release(payload);
        }
    }

    private void inputEnded(ChannelHandlerContext ctx) {
        if (inbox.peek() != null) {
            // The end can be announced from inside a delivery, with whole frames still waiting.
            decode(ctx, Unpooled.EMPTY_BUFFER);
        }
        int undecoded = inbox.discard();
        if (undecoded > 0) {
            cut(ctx, "inside a frame, after " + undecoded + " of its bytes");
        }
    }

    private Outbox outbox(ChannelHandlerContext ctx) {
        if (outbox == null) {
            outbox = new Outbox(ctx);
        }
        return outbox;
    }
}
