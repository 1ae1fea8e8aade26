package dev.biopair.netty.internal.pump;

import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelHandlerContext;
import io.netty.util.concurrent.EventExecutor;
import io.netty.util.concurrent.FastThreadLocal;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.SingleThreadEventExecutor;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Notices that autoRead has been turned off while a handshake or an ending relies on it. That withdraws the transport's
 * read, and Netty fires no event for it, so the option has to be polled. One timer serves all the connections of an event
 * loop.
 */
final class AutoReadWatch {
    private static final long INTERVAL_MILLIS = 100;
    private static final FastThreadLocal<@Nullable AutoReadWatch> OF_EVENT_LOOP = new FastThreadLocal<>();

    private record Waiter(ChannelConfig config, Runnable onOff) {}

    private final EventExecutor executor;
    private final Set<Waiter> waiting = new LinkedHashSet<>();
    private @Nullable Future<?> poll;

    private AutoReadWatch(EventExecutor executor) {
        this.executor = executor;
    }

    /** Runs the action if autoRead is found off. Returns what ends the watch, which must be run on the same executor. */
    static Runnable start(ChannelHandlerContext ctx, Runnable onOff) {
        AutoReadWatch watch = of(ctx.executor());
        Waiter waiter = new Waiter(ctx.channel().config(), onOff);
        watch.waiting.add(waiter);
        if (watch.poll == null) {
            watch.poll = watch.executor.scheduleWithFixedDelay(
                    watch::poll, INTERVAL_MILLIS, INTERVAL_MILLIS, TimeUnit.MILLISECONDS);
        }
        return () -> watch.remove(waiter);
    }

    private static AutoReadWatch of(EventExecutor executor) {
        // Other executors, such as those of embedded channels, can be many to a thread.
        if (!(executor instanceof SingleThreadEventExecutor)) {
            return new AutoReadWatch(executor);
        }
        AutoReadWatch watch = OF_EVENT_LOOP.get();
        if (watch == null || watch.executor != executor) {
            watch = new AutoReadWatch(executor);
            OF_EVENT_LOOP.set(watch);
        }
        return watch;
    }

    private void poll() {
        waiting.stream().filter(waiter -> !waiter.config.isAutoRead()).toList().forEach(waiter -> waiter.onOff.run());
    }

    private void remove(Waiter waiter) {
        waiting.remove(waiter);
        if (waiting.isEmpty() && poll != null) {
            poll.cancel(false);
            poll = null;
        }
    }
}
