package dev.biopair.netty;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.concurrent.DefaultPromise;
import io.netty.util.concurrent.EventExecutor;
import io.netty.util.concurrent.ImmediateEventExecutor;
import io.netty.util.concurrent.Promise;
import org.jspecify.annotations.Nullable;

/** The results of the opening handshake and of the peer's close, each told once: to its future, then as an event. */
final class Outcomes {
    final Promise<Channel> handshake = new LatePromise();
    final Promise<Channel> peerClose = new LatePromise();
    private volatile @Nullable ChannelHandlerContext context;

    void bind(ChannelHandlerContext ctx) {
        context = ctx;
    }

    /** A null cause is success. */
    void handshakeEnded(ChannelHandlerContext ctx, @Nullable Throwable cause) {
        if (complete(handshake, ctx, cause)) {
            ctx.fireUserEventTriggered(
                    cause == null ? SslHandshakeCompletionEvent.SUCCESS : new SslHandshakeCompletionEvent(cause));
        }
    }

    /** A null cause is a clean end. */
    void inputEnded(ChannelHandlerContext ctx, @Nullable Throwable cause) {
        if (complete(peerClose, ctx, cause)) {
            ctx.fireUserEventTriggered(
                    cause == null ? SslCloseCompletionEvent.SUCCESS : new SslCloseCompletionEvent(cause));
        }
    }

    private static boolean complete(Promise<Channel> promise, ChannelHandlerContext ctx, @Nullable Throwable cause) {
        return cause == null ? promise.trySuccess(ctx.channel()) : promise.tryFailure(cause);
    }

    /** Exists before the handler has an event loop. It cannot complete until then, so it needs none sooner. */
    private final class LatePromise extends DefaultPromise<Channel> {
        LatePromise() {
            setUncancellable();
        }

        @Override
        protected EventExecutor executor() {
            ChannelHandlerContext ctx = context;
            return ctx == null ? ImmediateEventExecutor.INSTANCE : ctx.executor();
        }

        @Override
        protected void checkDeadLock() {
            if (context != null) {
                super.checkDeadLock();
            }
        }
    }
}
