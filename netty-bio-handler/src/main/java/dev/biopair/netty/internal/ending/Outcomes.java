package dev.biopair.netty.internal.ending;

import static java.util.Objects.requireNonNull;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.concurrent.DefaultPromise;
import io.netty.util.concurrent.EventExecutor;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.ImmediateEventExecutor;
import io.netty.util.concurrent.Promise;
import org.jspecify.annotations.Nullable;

/** The results of the handshakes and of the peer's close, each reported once: to its future, then as an event. */
public final class Outcomes {
    private final Promise<Channel> handshake = new LatePromise();
    private volatile @Nullable ChannelHandlerContext context;
    private @Nullable Promise<Channel> peerClose;
    private @Nullable Promise<Channel> renegotiation;
    private boolean handshakeEventDue;
    private boolean firesEvents = true;

    public Future<Channel> handshake() {
        return handshake;
    }

    /** Any thread may call. It is made on demand, since most connections are never asked before they end. */
    public synchronized Promise<Channel> peerClose() {
        if (peerClose == null) {
            peerClose = new LatePromise();
        }
        return peerClose;
    }

    void bind(ChannelHandlerContext ctx) {
        context = ctx;
    }

    void fireNoEvents() {
        firesEvents = false;
    }

    /** The handshake that is under way or still to come. */
    Future<Channel> nextHandshake() {
        if (handshake.isDone() && renegotiation == null) {
            renegotiation = new LatePromise();
        }
        return renegotiation != null ? renegotiation : handshake;
    }

    /** A null cause is success. Only the opening handshake fires an event. */
    void handshakeEnded(@Nullable Throwable cause) {
        Promise<Channel> later = renegotiation;
        renegotiation = null;
        if (later != null) {
            complete(later, cause);
            return;
        }
        handshakeEventDue |= !handshake.isDone();
        complete(handshake, cause);
        // A listener of the future may end the connection. That comes here too, so the event still precedes the end.
        if (handshakeEventDue) {
            handshakeEventDue = false;
            fire(
                    handshake.isSuccess()
                            ? SslHandshakeCompletionEvent.SUCCESS
                            : new SslHandshakeCompletionEvent(handshake.cause()));
        }
    }

    /** A null cause is a clean end. */
    void inputEnded(@Nullable Throwable cause) {
        if (complete(peerClose(), cause)) {
            fire(cause == null ? SslCloseCompletionEvent.SUCCESS : new SslCloseCompletionEvent(cause));
        }
    }

    private boolean complete(Promise<Channel> promise, @Nullable Throwable cause) {
        return cause == null ? promise.trySuccess(requireNonNull(context).channel()) : promise.tryFailure(cause);
    }

    private void fire(Object event) {
        if (firesEvents) {
            requireNonNull(context).fireUserEventTriggered(event);
        }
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
