package dev.biopair.netty.internal.ending;

import dev.biopair.netty.internal.compat.NettyExceptions;
import dev.biopair.netty.internal.compat.Transports;
import dev.biopair.netty.internal.config.Policy;
import dev.biopair.netty.internal.outbound.NetworkOutput;
import io.netty.channel.ChannelHandlerContext;
import io.netty.util.concurrent.Future;
import java.nio.channels.ClosedChannelException;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** Runs the timers that the lifecycle needs, and no others. */
final class Timers {
    private static final Timer[] ALL = Timer.values();

    private static final long REPLY_PAUSE_MILLIS = 2000;

    private final ChannelHandlerContext ctx;
    private final Lifecycle lifecycle;
    private final Supplier<Policy> policy;
    private final NetworkOutput output;
    private final Consumer<Throwable> onTimeout;

    /** A timer without a limit is running too, with a null value. */
    private final Map<Timer, @Nullable Future<?>> running = new EnumMap<>(Timer.class);

    Timers(
            ChannelHandlerContext ctx,
            Lifecycle lifecycle,
            Supplier<Policy> policy,
            NetworkOutput output,
            Consumer<Throwable> onTimeout) {
        this.ctx = ctx;
        this.lifecycle = lifecycle;
        this.policy = policy;
        this.output = output;
        this.onTimeout = onTimeout;
    }

    /** Returns null for 0 milliseconds, which is no limit. */
    static @Nullable Future<?> schedule(ChannelHandlerContext ctx, long millis, Runnable onExpiry) {
        return millis == 0 ? null : ctx.executor().schedule(onExpiry, millis, TimeUnit.MILLISECONDS);
    }

    static void cancel(@Nullable Future<?> timeout) {
        if (timeout != null) {
            timeout.cancel(false);
        }
    }

    /** Call after each transition. Returns whether any timer is running. */
    boolean follow() {
        for (Timer timer : ALL) {
            if (!lifecycle.needs(timer)) {
                cancel(running.remove(timer));
            } else if (!running.containsKey(timer)) {
                start(timer);
            }
        }
        return !running.isEmpty();
    }

    void noteProgress() {
        Stream.of(Timer.HELD_CLOSE, Timer.REPLY, Timer.PROGRESS)
                .filter(lifecycle::needs)
                .forEach(this::start);
    }

    void stopAll() {
        Arrays.stream(ALL).map(running::remove).forEach(Timers::cancel);
    }

    private void start(Timer timer) {
        cancel(running.remove(timer));
        long millis = switch (timer) {
            case HANDSHAKE -> policy.get().handshakeMillis;
            case HELD_CLOSE -> policy.get().patienceMillis;
            case REPLY -> REPLY_PAUSE_MILLIS;
            case PROGRESS -> policy.get().progressMillis;
            case WHOLE_ENDING -> policy.get().totalCloseMillis;
            case ANSWER -> policy.get().answerMillis;
        };
        Future<?> timeout = schedule(ctx, millis, () -> expire(timer, millis));
        running.put(timer, timeout);
        if (timeout != null && timer == Timer.PROGRESS && !lifecycle.isEstablished()) {
            // EmbeddedChannel.close() cancels all timers, and its caller expects the channel to be closed.
            timeout.addListener(done -> {
                if (done.isCancelled() && running.get(timer) == done) {
                    onTimeout.accept(new ClosedChannelException());
                }
            });
        }
    }

    private void expire(Timer timer, long millis) {
        if (timer == Timer.HANDSHAKE) {
            onTimeout.accept(NettyExceptions.handshakeTimeout(millis));
        } else if (timer == Timer.REPLY && output.hasUnwritten()) {
            // The reply has not paused: the peer is slow to take it.
            start(timer);
        } else if (timer == Timer.WHOLE_ENDING) {
            onTimeout.accept(new SSLException("TLS took more than " + millis + " ms to end (totalCloseTimeout)"));
        } else if (timer == Timer.ANSWER || !makesProgress(timer)) {
            onTimeout.accept(new SSLException(
                    "the peer made no progress for " + millis + " ms while TLS was ending (closeTimeout)"));
        }
    }

    /** Tries a write. If one completes, the timer has been restarted or stopped by the time that this returns. */
    private boolean makesProgress(Timer timer) {
        Future<?> expired = running.get(timer);
        Transports.tryWrite(ctx.channel());
        return running.get(timer) != expired;
    }
}
