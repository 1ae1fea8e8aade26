package dev.biopair.netty.internal.pump;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandler;
import io.netty.util.concurrent.EventExecutor;
import io.netty.util.concurrent.Promise;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;

/** Brings a call from any thread to the handler's event loop. If an executor rejects it, its promise fails. */
public final class Dispatch {
    private Dispatch() {}

    /** Runs the action at once if this is the event loop. */
    public static void now(ChannelHandlerContext ctx, Promise<?> promise, Runnable action) {
        if (ctx.executor().inEventLoop()) {
            action.run();
        } else {
            later(ctx.executor(), promise, action);
        }
    }

    /**
     * As {@link #now}, but by way of the executors of the handlers above. Otherwise the action could overtake a write
     * that is still on its way down, which after a detach would leave in clear.
     */
    public static void behindWrites(ChannelHandlerContext ctx, Promise<?> promise, Runnable action) {
        List<String> names = ctx.pipeline().names();
        Runnable route = () -> now(ctx, promise, action);
        EventExecutor below = ctx.executor();
        for (String name : names.subList(names.indexOf(ctx.name()) + 1, names.size())) {
            ChannelHandlerContext above = ctx.pipeline().context(name);
            if (above != null && above.handler() instanceof ChannelOutboundHandler && above.executor() != below) {
                Runnable rest = route;
                route = () -> later(above.executor(), promise, rest);
                below = above.executor();
            }
        }
        route.run();
    }

    private static void later(EventExecutor executor, Promise<?> promise, Runnable action) {
        try {
            executor.execute(action);
        } catch (RejectedExecutionException e) {
            promise.tryFailure(e);
        }
    }
}
