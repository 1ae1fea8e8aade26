package dev.biopair.netty.codec;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.PendingWriteQueue;
import io.netty.util.ReferenceCountUtil;
import java.nio.channels.ClosedChannelException;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * Sits beneath a TLS handler that was added to a live channel, where all that the earlier handlers still emit must pass.
 *
 * <p>It holds our output back until the current read has run its course. The peer has had nothing to answer until then,
 * so any input was sent too early. Later, stray bytes can only go into TLS, which refuses them; but a decoded message
 * would pass the TLS handler by, so the barrier stays to stop those.
 *
 * <p>In a protocol with no go-ahead nothing is too early, and bytes go into TLS from the start.
 */
final class CleartextBarrier extends ChannelDuplexHandler {
    private enum State {
        DRAINING,
        OPEN,
        REFUSED
    }

    private final boolean awaitsGoAhead;
    private State state = State.DRAINING;
    private @Nullable ChannelHandlerContext context;
    private @Nullable PendingWriteQueue held;
    private boolean flushAsked;

    CleartextBarrier(boolean awaitsGoAhead) {
        this.awaitsGoAhead = awaitsGoAhead;
    }

    /** Writes the last cleartext, which leaves only if nothing was waiting. Takes the caller's reference. */
    void begin(ByteBuf reply) {
        ChannelHandlerContext ctx = requireNonNull(context);
        held().add(reply, ctx.newPromise());
        ctx.executor().execute(() -> {
            if (state == State.DRAINING) {
                state = State.OPEN;
                held().removeAndWriteAll();
                // A local peer answers inside this flush, and the transport ignores the flush of our reply to that.
                do {
                    flushAsked = false;
                    ctx.flush();
                } while (flushAsked);
            }
        });
    }

    void refuse(Throwable cause) {
        if (state != State.REFUSED) {
            state = State.REFUSED;
            ChannelHandlerContext ctx = requireNonNull(context);
            ctx.fireExceptionCaught(cause);
            held().removeAndFailAll(cause);
            ctx.close();
        }
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        context = ctx;
        held = new PendingWriteQueue(ctx);
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        if (!held().isEmpty()) {
            held().removeAndFailAll(new ClosedChannelException());
        }
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        if (state == State.OPEN && held().isEmpty()) {
            ctx.write(message, promise);
        } else if (state == State.REFUSED) {
            ReferenceCountUtil.release(message);
            promise.tryFailure(new ClosedChannelException());
        } else {
            held().add(message, promise);
        }
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        boolean takesBytes = state == State.OPEN || (state == State.DRAINING && !awaitsGoAhead);
        if (takesBytes && message instanceof ByteBuf) {
            ctx.fireChannelRead(message);
            return;
        }
        ReferenceCountUtil.release(message);
        refuse(new SSLException(
                state == State.DRAINING
                        ? "cleartext was waiting behind the STARTTLS exchange"
                        : "a handler from before STARTTLS passed on a "
                                + message.getClass().getName()));
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        flushAsked = true;
        if (state == State.OPEN) {
            ctx.flush();
        }
    }

    private PendingWriteQueue held() {
        return requireNonNull(held);
    }
}
