package dev.biopair.netty.internal.ending;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.ChannelOutputShutdownEvent;
import io.netty.channel.socket.DuplexChannel;
import io.netty.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/**
 * Closes a socket without resetting it. Closing with input unread, or before more arrives, makes the kernel send a reset
 * and drop what it has not delivered. So this ends the output first, and reads until the peer has ended too.
 *
 * <p>It goes first in the pipeline, so that codecs under the TLS handler have written their own last frames.
 */
final class LingeringClose extends ChannelDuplexHandler {
    /** A peer that sends more than this is not about to read, and costs too much to wait for. */
    private static final int MAX_INPUT = 8 << 20;

    private final long quietMillis;
    private final long totalMillis;
    private @Nullable Future<?> quiet;
    private @Nullable Future<?> total;
    private @Nullable ChannelPromise closePromise;
    private boolean outputEnded;
    private long bytesRead;

    private LingeringClose(long quietMillis, long totalMillis) {
        this.quietMillis = quietMillis;
        this.totalMillis = totalMillis;
    }

    /** Makes the channel's next close linger, until the peer is done, is quiet for a while, or the total time is up. */
    static boolean install(Channel channel, long quietMillis, long totalMillis, Future<?> peerDone) {
        if (quietMillis == 0
                || wantsReset(channel)
                || !(channel instanceof DuplexChannel socket)
                || socket.isInputShutdown()
                || channel.pipeline().get(LingeringClose.class) != null) {
            return false;
        }
        LingeringClose handler = new LingeringClose(quietMillis, totalMillis);
        channel.pipeline().addFirst(handler);
        ChannelHandlerContext ctx = channel.pipeline().context(handler);
        peerDone.addListener(future -> {
            if (future.isSuccess() && ctx != null) {
                ctx.executor().execute(() -> handler.finish(ctx));
            }
        });
        return true;
    }

    static boolean wantsReset(Channel channel) {
        try {
            return channel.isActive()
                    && Integer.valueOf(0).equals(channel.config().getOption(ChannelOption.SO_LINGER));
        } catch (ChannelException closedMeanwhile) {
            return false;
        }
    }

    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        if (closePromise != null || !ctx.channel().isActive()) {
            ctx.close(promise);
            return;
        }
        closePromise = promise;
        total = Timers.schedule(ctx, totalMillis, () -> finish(ctx));
        ctx.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(written -> {
            if (written.isSuccess()) {
                endOutput(ctx);
            } else {
                finish(ctx);
            }
        });
        ctx.read();
    }

    private void endOutput(ChannelHandlerContext ctx) {
        DuplexChannel socket = (DuplexChannel) ctx.channel();
        if (socket.isInputShutdown()) {
            finish(ctx);
            return;
        }
        outputEnded = true;
        awaitSilence(ctx);
        socket.shutdownOutput();
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        bytesRead += message instanceof ByteBuf bytes ? bytes.readableBytes() : 0;
        ctx.fireChannelRead(message);
        if (bytesRead > MAX_INPUT) {
            finish(ctx);
        }
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        ctx.fireChannelReadComplete();
        if (closePromise != null && ctx.channel().isActive()) {
            if (outputEnded) {
                awaitSilence(ctx);
            }
            ctx.read();
        }
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        // The application asked for a close, not for a half-close.
        if (outputEnded && event instanceof ChannelOutputShutdownEvent) {
            return;
        }
        ctx.fireUserEventTriggered(event);
        if (outputEnded && event instanceof ChannelInputShutdownEvent) {
            finish(ctx);
        }
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        finish(ctx);
        ctx.fireChannelInactive();
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        finish(ctx);
    }

    private void awaitSilence(ChannelHandlerContext ctx) {
        Timers.cancel(quiet);
        quiet = Timers.schedule(ctx, quietMillis, () -> finish(ctx));
    }

    private void finish(ChannelHandlerContext ctx) {
        Timers.cancel(quiet);
        Timers.cancel(total);
        if (closePromise != null && !closePromise.isDone()) {
            ChannelPromise promise = closePromise;
            ctx.close().addListener(closed -> promise.trySuccess());
        }
    }
}
