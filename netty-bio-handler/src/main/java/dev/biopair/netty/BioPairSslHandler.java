package dev.biopair.netty;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.internal.lifecycle.Event;
import dev.biopair.netty.internal.pump.Settings;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import org.jspecify.annotations.Nullable;

/**
 * A {@link BioPairHandler} in the shape of an {@link SslHandler}, for code that finds TLS with
 * {@code pipeline.get(SslHandler.class)}. Every callback goes to the handler; none of the superclass's own TLS code runs.
 *
 * <p>Buffers and threads are as {@link BioPairHandler} says. {@link #setWrapDataSize} has no effect: use
 * {@link BioPairHandler#setMaxRecordSize}.
 */
public final class BioPairSslHandler extends SslHandler {
    private final BioPairHandler handler;
    private final Settings settings;

    BioPairSslHandler(BioPairHandler handler, Settings settings) {
        super(handler.engine());
        this.handler = handler;
        this.settings = settings;
        setCloseNotifyFlushTimeoutMillis(settings.closeTimeoutMillis.getAsLong());
        settings.closeTimeoutMillis = this::getCloseNotifyFlushTimeoutMillis;
        settings.awaitCloseNotifyMillis = this::getCloseNotifyReadTimeoutMillis;
    }

    /** {@return the handler that does the work} */
    public BioPairHandler handler() {
        return handler;
    }

    @Override
    public @Nullable String applicationProtocol() {
        return handler.applicationProtocol();
    }

    @Override
    public Future<Channel> handshakeFuture() {
        return handler.handshakeFuture();
    }

    @Override
    public Future<Channel> sslCloseFuture() {
        return handler.sslCloseFuture();
    }

    @Override
    public long getHandshakeTimeoutMillis() {
        return settings.handshakeTimeoutMillis;
    }

    @Override
    public void setHandshakeTimeoutMillis(long millis) {
        super.setHandshakeTimeoutMillis(millis);
        settings.handshakeTimeoutMillis = millis;
    }

    @Override
    public ChannelFuture closeOutbound() {
        return closeOutbound(handler.context().newPromise());
    }

    @Override
    public ChannelFuture closeOutbound(ChannelPromise promise) {
        return handler.behindWrites(Event.SHUTDOWN, promise);
    }

    @Override
    public Future<Channel> renegotiate() {
        return handler.renegotiate();
    }

    @Override
    public Future<Channel> renegotiate(Promise<Channel> promise) {
        return handler.renegotiate(requireNonNull(promise, "promise"));
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        handler.handlerAdded(ctx);
    }

    @Override
    public void handlerRemoved0(ChannelHandlerContext ctx) {
        handler.handlerRemoved(ctx);
    }

    @Override
    public void channelActive(ChannelHandlerContext ctx) {
        handler.channelActive(ctx);
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        handler.channelInactive(ctx);
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        handler.channelRead(ctx, message);
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        handler.channelReadComplete(ctx);
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        handler.userEventTriggered(ctx, event);
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        handler.exceptionCaught(ctx, cause);
    }

    @Override
    public void read(ChannelHandlerContext ctx) {
        handler.read(ctx);
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        handler.write(ctx, message, promise);
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        handler.flush(ctx);
    }

    /** Flushes first, since code written for {@code SslHandler} may count on its close doing so. */
    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        handler.close(true, promise);
    }

    @Override
    public void disconnect(ChannelHandlerContext ctx, ChannelPromise promise) {
        close(ctx, promise);
    }
}
