package dev.biopair.netty.codec;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.BioPairHandler;
import io.netty.channel.Channel;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.PendingWriteQueue;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.ssl.SniCompletionEvent;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import io.netty.util.concurrent.PromiseNotifier;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * Sits just after an {@code SniHandler} until that has put a TLS handler in its place. Until then writes would pass it in
 * clear, so they wait here. A TLS handler announces the end of its handshake, so the gate looks for one on each event.
 */
final class SelectionGate extends ChannelDuplexHandler {
    private enum State {
        WAITING,
        CHOSEN,
        FAILED
    }

    private final Promise<Channel> handshake;

    /** The TLS handlers that were there first, and are not the one that is awaited. */
    private final List<ChannelHandler> outerLayers;

    private State state = State.WAITING;
    private @Nullable PendingWriteQueue held;
    private boolean flushAsked;

    private SelectionGate(ChannelHandlerContext selector) {
        outerLayers = layersBefore(selector);
        handshake = selector.executor().newPromise();
        handshake.setUncancellable();
    }

    /** Returns the result of the handshake that the selector's choice will run. */
    static Future<Channel> addAfter(ChannelHandlerContext selector) {
        SelectionGate gate = new SelectionGate(selector);
        selector.pipeline().addAfter(selector.name(), null, gate);
        return gate.handshake;
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        held = new PendingWriteQueue(ctx);
        // A TLS handler reads its handshake unasked, but the selector does not.
        if (!ctx.channel().config().isAutoRead()) {
            ctx.read();
        }
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        if (state != State.CHOSEN) {
            fail(new ClosedChannelException());
        }
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        held().add(message, promise);
        if (state == State.FAILED) {
            held().removeAndFailAll(handshake.cause());
        }
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        flushAsked = true;
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (isChosen(ctx)) {
            ctx.fireChannelRead(message);
        } else {
            ReferenceCountUtil.release(message);
            exceptionCaught(ctx, new SSLException("the SniHandler passed input on without choosing a TLS handler"));
        }
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (!isChosen(ctx) && event instanceof SniCompletionEvent selection && !selection.isSuccess()) {
            fail(selection.cause());
        }
        ctx.fireUserEventTriggered(event);
        // The selector would wait for ever for the rest of a ClientHello.
        if (state == State.FAILED || (state == State.WAITING && event instanceof ChannelInputShutdownEvent)) {
            ctx.close();
        }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        if (!isChosen(ctx)) {
            fail(cause);
        }
        ctx.fireExceptionCaught(cause);
        if (state == State.FAILED) {
            ctx.close();
        }
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        if (!isChosen(ctx)) {
            fail(new ClosedChannelException());
        }
        ctx.fireChannelInactive();
    }

    /** Steps aside on the first call that finds the TLS handler. */
    private boolean isChosen(ChannelHandlerContext ctx) {
        if (state == State.WAITING) {
            List<ChannelHandler> found = layersBefore(ctx);
            found.removeAll(outerLayers);
            if (!found.isEmpty()) {
                state = State.CHOSEN;
                leave(ctx);
                PromiseNotifier.cascade(false, handshakeOf(found.get(0)), handshake);
            }
        }
        return state == State.CHOSEN;
    }

    private void leave(ChannelHandlerContext ctx) {
        // A context with startTls makes a handler that would send the first flush in clear, so that one is empty.
        ctx.flush();
        held().removeAndWriteAll();
        if (!ctx.isRemoved()) {
            ctx.pipeline().remove(this);
        }
        if (flushAsked) {
            ctx.flush();
        }
    }

    private void fail(Throwable cause) {
        state = State.FAILED;
        handshake.tryFailure(cause);
        held().removeAndFailAll(cause);
    }

    private PendingWriteQueue held() {
        return requireNonNull(held);
    }

    private static Future<Channel> handshakeOf(ChannelHandler tls) {
        return tls instanceof SslHandler stock ? stock.handshakeFuture() : ((BioPairHandler) tls).handshakeFuture();
    }

    private static List<ChannelHandler> layersBefore(ChannelHandlerContext ctx) {
        return TlsHandlers.allBefore(ctx).stream()
                .filter(handler -> handler instanceof BioPairHandler || handler instanceof SslHandler)
                .collect(Collectors.toCollection(ArrayList::new));
    }
}
