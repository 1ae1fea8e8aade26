package dev.biopair.netty;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.internal.config.AdapterPolicy;
import dev.biopair.netty.internal.config.Options;
import dev.biopair.netty.internal.ending.Event;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.ChannelPromise;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A {@link BioPairHandler} in the shape of an {@link SslHandler}, for code that finds TLS with
 * {@code pipeline.get(SslHandler.class)}. Every callback goes to the handler; none of the superclass's own TLS code runs.
 *
 * <p>Buffers and threads are as {@link BioPairHandler} says. What a host can observe is as with
 * {@code SslHandler}, unless an option is set: see {@link BioPairHandler.Builder#sslHandlerDefaults}.
 */
public final class BioPairSslHandler extends SslHandler {
    private final BioPairHandler handler;
    private final AdapterPolicy policy;
    private volatile Future<Channel> handshake;

    /** What put this adapter in place, and looks for further layers. Null for an adapter that was made otherwise. */
    @Nullable
    TakeOver takeOver;

    BioPairSslHandler(BioPairHandler handler, Options options) {
        super(handler.engine());
        this.handler = handler;
        policy = new AdapterPolicy(this, handler.tls(), options);
        handshake = handler.handshakeFuture();
    }

    /**
     * Switches a host that makes its own {@link SslHandler}. Call it from any hook that is given the channel, before the
     * handshake ends. The host's handler is replaced at once if it is there, and otherwise when it has been added. So is
     * every further one, as with TLS to an origin inside TLS to a proxy.
     *
     * <p>The adapter takes its name, engine, timeouts, task executor, start-TLS flag, queued writes and check of resumed
     * sessions, and completes its futures. The host's choice of a host-name check stays. If anything would be lost, the
     * host's handler stays in place, and a warning says why. Any thread may call.
     *
     * @param pipeline the pipeline of a connection
     * @return gives the first adapter, or fails with the reason that there is none
     */
    public static Future<BioPairSslHandler> takeOver(ChannelPipeline pipeline) {
        return takeOver(pipeline, builder -> {});
    }

    /**
     * As {@link #takeOver(ChannelPipeline)}, with options. They apply to every layer. If they add a check of the
     * peer and any handler of the host's has to stay, the channel is closed.
     *
     * @param pipeline the pipeline of a connection
     * @param options as for {@link BioPairSslContext#wrap(SslContext, Consumer)}; they outrank the host's settings
     * @return gives the adapter, or fails with the reason that there is none
     */
    public static Future<BioPairSslHandler> takeOver(
            ChannelPipeline pipeline, Consumer<? super BioPairHandler.Builder> options) {
        return TakeOver.begin(requireNonNull(pipeline, "pipeline"), requireNonNull(options, "options"));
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
        return handshake;
    }

    @Override
    public Future<Channel> sslCloseFuture() {
        return handler.sslCloseFuture();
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
        return renegotiate(handler.context().executor().newPromise());
    }

    @Override
    public Future<Channel> renegotiate(Promise<Channel> promise) {
        ChannelHandlerContext ctx = handler.context();
        if (policy.hasSslHandlerDefaults() && handshake.isSuccess()) {
            // SslHandler reports its own renegotiation as a new handshake.
            handshake = requireNonNull(promise, "promise");
            promise.addListener(done -> ctx.fireUserEventTriggered(
                    done.isSuccess()
                            ? SslHandshakeCompletionEvent.SUCCESS
                            : new SslHandshakeCompletionEvent(done.cause())));
        }
        return handler.renegotiate(requireNonNull(promise, "promise"));
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        if (policy.allowsRenegotiation()) {
            handler.tls().setRenegotiationAllowed(true);
        }
        SslHandler replaced = policy.replaced();
        if (replaced != null) {
            Successors.link(replaced, this, ctx);
        }
        handler.added(ctx, policy);
    }

    @Override
    public void handlerRemoved0(ChannelHandlerContext ctx) {
        handler.handlerRemoved(ctx);
        if (takeOver != null) {
            takeOver.adapterRemoved();
        }
    }

    @Override
    public void channelRegistered(ChannelHandlerContext ctx) {
        handler.channelRegistered(ctx);
    }

    @Override
    public void channelUnregistered(ChannelHandlerContext ctx) {
        handler.channelUnregistered(ctx);
    }

    @Override
    public void channelActive(ChannelHandlerContext ctx) {
        if (takeOver != null) {
            takeOver.look();
        }
        handler.channelActive(ctx);
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        handler.channelInactive(ctx);
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (takeOver == null || takeOver.adapterReads()) {
            handler.channelRead(ctx, message);
        } else {
            ReferenceCountUtil.release(message);
        }
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        handler.channelReadComplete(ctx);
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (takeOver != null && event == SslHandshakeCompletionEvent.SUCCESS) {
            takeOver.look();
        }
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

        if (takeOver != null) {
            takeOver.written(message);
        }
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

    AdapterPolicy policy() {
        return policy;
    }
}
