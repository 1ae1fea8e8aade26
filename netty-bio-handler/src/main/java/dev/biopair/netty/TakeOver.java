package dev.biopair.netty;

import dev.biopair.netty.internal.compat.BeforeRead;
import dev.biopair.netty.internal.compat.HostHandler;
import dev.biopair.netty.internal.ending.Promises;
import io.netty.channel.Channel;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.ImmediateEventExecutor;
import io.netty.util.concurrent.Promise;
import java.lang.System.Logger.Level;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Waits at the front of a pipeline for a host's {@link SslHandler}, replaces it, and leaves. Netty tells nobody that a
 * handler was added, so it looks whenever anything happens. Every handshake takes a read after that, so it is in time.
 */
final class TakeOver extends ChannelDuplexHandler {
    private static final System.Logger LOG = System.getLogger(BioPairSslHandler.class.getName());

    private final Consumer<? super BioPairHandler.Builder> options;
    private final boolean optionsAddChecks;
    private final Promise<BioPairSslHandler> result = ImmediateEventExecutor.INSTANCE.newPromise();
    private boolean looking;
    private boolean lookScheduled;

    /** A subclass that is left to run its {@code channelActive}, after which it has no code of its own to lose. */
    private @Nullable SslHandler awaitingActivation;

    private TakeOver(Consumer<? super BioPairHandler.Builder> options) {
        this.options = options;
        optionsAddChecks = Succession.tryOptions(options);
        result.setUncancellable();
    }

    static Future<BioPairSslHandler> begin(ChannelPipeline pipeline, Consumer<? super BioPairHandler.Builder> options) {
        TakeOver takeOver = new TakeOver(options);
        pipeline.addFirst(takeOver);
        return takeOver.result;
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        look(ctx);
        lookSoon(ctx);
        lookBeforeReads(ctx);
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        result.tryFailure(new IllegalStateException("no SslHandler was added to the pipeline"));
    }

    @Override
    public void channelRegistered(ChannelHandlerContext ctx) {
        around(ctx, ctx::fireChannelRegistered);
    }

    @Override
    public void channelActive(ChannelHandlerContext ctx) {
        around(ctx, ctx::fireChannelActive);
        lookSoon(ctx);
        lookBeforeReads(ctx);
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        around(ctx, () -> ctx.fireChannelRead(message));
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        around(ctx, ctx::fireChannelReadComplete);
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        ctx.flush();
        // Not now, since the call may come from inside the SslHandler.
        lookSoon(ctx);
    }

    private void around(ChannelHandlerContext ctx, Runnable passOn) {
        look(ctx);
        passOn.run();
        look(ctx);
    }

    private void lookSoon(ChannelHandlerContext ctx) {
        if (!lookScheduled && !result.isDone()) {
            lookScheduled = true;
            ctx.executor().execute(() -> {
                lookScheduled = false;
                look(ctx);
            });
        }
    }

    /** A client's handler that is added in front of this one could end its handshake in one read, unseen from here. */
    private void lookBeforeReads(ChannelHandlerContext ctx) {
        if (!result.isDone() && ctx.channel().isActive() && ctx.channel().parent() == null) {
            BeforeRead.runUntil(ctx.channel(), () -> {
                look(ctx);
                return result.isDone();
            });
        }
    }

    private void look(ChannelHandlerContext ctx) {
        if (looking || result.isDone() || ctx.pipeline().get(SslHandler.class) == null) {
            return;
        }
        looking = true;
        try {
            ChannelHandlerContext place = placeOfStock(ctx.pipeline());
            String obstacle = place == null ? "it has been switched already, without these options" : obstacle(place);
            if (place == null && !optionsAddChecks) {
                result.trySuccess(ctx.pipeline().get(BioPairSslHandler.class));
            } else if (place == null || obstacle != null) {
                giveUp(ctx, String.valueOf(obstacle));
            } else if (isReady((SslHandler) place.handler())) {
                replace(place);
            }
        } catch (RuntimeException e) {
            giveUp(ctx, e.toString());
        } finally {
            looking = false;
        }
        if (result.isDone() && !ctx.isRemoved()) {
            ctx.pipeline().remove(this);
        }
    }

    /** The one nearest to the application, which with TLS inside TLS is the one that was added last. */
    private static @Nullable ChannelHandlerContext placeOfStock(ChannelPipeline pipeline) {
        ChannelHandlerContext place = null;
        for (Map.Entry<String, ChannelHandler> entry : pipeline) {
            if (entry.getValue() instanceof SslHandler && !(entry.getValue() instanceof BioPairSslHandler)) {
                place = pipeline.context(entry.getKey());
            }
        }
        return place;
    }

    private @Nullable String obstacle(ChannelHandlerContext place) {
        SslHandler stock = (SslHandler) place.handler();
        if (!place.executor().inEventLoop()) {
            return "it runs on an executor of its own";
        }
        HostHandler state = new HostHandler(stock);
        if (state.startsOnActivation() && state.addsOnlyChannelActive()) {
            awaitingActivation = stock;
        }
        String obstacle = stock == awaitingActivation ? null : Succession.obstacle(stock);
        return obstacle != null ? obstacle : state.obstacle();
    }

    private boolean isReady(SslHandler stock) {
        HostHandler state = new HostHandler(stock);
        return !state.isBusy() && (stock != awaitingActivation || state.hasStarted());
    }

    private void replace(ChannelHandlerContext place) {
        SslHandler stock = (SslHandler) place.handler();
        BioPairSslHandler successor = Succession.successorOf(stock, options, true);
        // Its handshake timer is running, and fires the failure event itself.
        Promises.relay(stock.handshakeFuture(), (Promise<Channel>) successor.handshakeFuture());
        new HostHandler(stock).replace(place, successor);
        result.trySuccess(successor);
    }

    private void giveUp(ChannelHandlerContext ctx, String reason) {
        IllegalStateException refusal = new IllegalStateException("the host's SslHandler stays in place: " + reason);
        LOG.log(Level.WARNING, "{0} {1}", ctx.channel(), refusal.getMessage());
        result.tryFailure(refusal);
        if (optionsAddChecks) {
            // From the front, so that nothing more is sent to a peer that the options might have refused.
            ctx.fireExceptionCaught(refusal);
            ctx.close();
        }
    }
}
