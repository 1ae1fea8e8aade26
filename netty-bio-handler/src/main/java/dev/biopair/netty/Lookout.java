package dev.biopair.netty;

import dev.biopair.netty.internal.compat.BeforeRead;
import io.netty.channel.Channel;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.ReferenceCountUtil;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** Waits at the front of a pipeline, and makes a {@link TakeOver} look for an {@code SslHandler} whenever anything happens. */
final class Lookout extends ChannelDuplexHandler {
    private final TakeOver takeOver;
    private final AtomicBoolean lookScheduled = new AtomicBoolean();

    /** Null until it looks before the transport's reads. Running it ends that. */
    private @Nullable Runnable endReadWatch;

    Lookout(TakeOver takeOver) {
        this.takeOver = takeOver;
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        takeOver.look();
        watch(ctx);
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        stopWatchingReads();
        takeOver.lookoutRemoved(this);
    }

    @Override
    public void channelRegistered(ChannelHandlerContext ctx) {
        around(ctx::fireChannelRegistered);
        if (!ctx.isRemoved()
                && ctx.pipeline().firstContext() != ctx
                && ctx.channel().parent() != null) {
            takeOver.moveLookoutToTheFront();
        }
    }

    @Override
    public void channelActive(ChannelHandlerContext ctx) {
        around(ctx::fireChannelActive);
        watch(ctx);
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (takeOver.look()) {
            if (!ctx.isRemoved()) {
                takeOver.received(message);
            }
            ctx.fireChannelRead(message);
            takeOver.look();
        } else {
            ReferenceCountUtil.release(message);
        }
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        around(ctx::fireChannelReadComplete);
    }

    /** The event of a handler in front that has gone unseen. It comes before that handler sends its queued writes. */
    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (event == SslHandshakeCompletionEvent.SUCCESS) {
            takeOver.look();
        }
        ctx.fireUserEventTriggered(event);
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        // Beneath an adapter, the bytes are that adapter's own.
        if (ctx.pipeline().get(BioPairSslHandler.class) == null) {
            takeOver.written(message);
        }
        ctx.write(message, promise);
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        ctx.flush();
        // Not now, since the call may come from inside the SslHandler.
        lookSoon(ctx);
    }

    void stopWatchingReads() {
        if (endReadWatch != null) {
            endReadWatch.run();
        }
    }

    private void around(Runnable passOn) {
        takeOver.look();
        passOn.run();
        takeOver.look();
    }

    /** A client's handler that is added in front of this one could end its handshake in one read, unseen from here. */
    private void watch(ChannelHandlerContext ctx) {
        lookSoon(ctx);
        Channel channel = ctx.channel();
        if (ctx.isRemoved() || endReadWatch != null || !channel.isActive() || channel.parent() != null) {
            return;
        }
        boolean watching = BeforeRead.runUntil(channel, () -> ctx.isRemoved() || !takeOver.look());
        endReadWatch = watching
                ? () -> {}
                : BeforeRead.runOnAllocation(channel, () -> {
                    if (ctx.pipeline().get(SslHandler.class) != null) {
                        lookSoon(ctx);
                    }
                });
    }

    private void lookSoon(ChannelHandlerContext ctx) {
        if (!ctx.isRemoved() && lookScheduled.compareAndSet(false, true)) {
            ctx.executor().execute(() -> {
                lookScheduled.set(false);
                takeOver.look();
            });
        }
    }
}
