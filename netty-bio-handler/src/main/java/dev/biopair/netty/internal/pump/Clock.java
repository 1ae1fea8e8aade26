package dev.biopair.netty.internal.pump;

import dev.biopair.netty.internal.lifecycle.Lifecycle;
import dev.biopair.netty.internal.lifecycle.Timer;
import dev.biopair.netty.internal.stock.StockExceptions;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.nio.AbstractNioChannel;
import java.nio.channels.ClosedChannelException;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;

/** Runs the timers that the lifecycle needs, and no others. */
final class Clock {
    private static final Timer[] TIMERS = Timer.values();
    private static final long LOOK_AGAIN_MILLIS = 100;

    private final ChannelHandlerContext ctx;
    private final Lifecycle lifecycle;
    private final Settings settings;
    private final Consumer<Throwable> onTimeout;
    private final Map<Timer, Deadline> running = new EnumMap<>(Timer.class);
    private final Deadline lookAgain;
    private boolean progressed;

    Clock(ChannelHandlerContext ctx, Lifecycle lifecycle, Settings settings, Consumer<Throwable> onTimeout) {
        this.ctx = ctx;
        this.lifecycle = lifecycle;
        this.settings = settings;
        this.onTimeout = onTimeout;
        lookAgain = new Deadline(ctx::executor);
    }

    /** Call after each transition. */
    void follow() {
        for (Timer timer : TIMERS) {
            if (!lifecycle.needs(timer)) {
                stop(timer);
            } else if (!running.containsKey(timer)) {
                start(timer);
            }
        }
        if (lifecycle.hasEnded()) {
            stopAll();
        }
    }

    void noteProgress() {
        if (!running.isEmpty()) {
            progressed = true;
            Stream.of(Timer.HELD_CLOSE, Timer.PROGRESS).filter(lifecycle::needs).forEach(this::start);
        }
    }

    /** Before the channel leaves its event loop. {@link #follow()} starts the timers anew on the next. */
    void stopAll() {
        Arrays.stream(TIMERS).forEach(this::stop);
        lookAgain.cancel();
    }

    /**
     * Turning autoRead off withdraws the transport's read, and nobody is told. So while the handler relies on autoRead,
     * it looks again now and then.
     */
    void watchAutoRead(boolean reliedOn, Runnable look) {
        if (!reliedOn) {
            lookAgain.cancel();
        } else if (!lookAgain.isRunning()) {
            lookAgain.start(LOOK_AGAIN_MILLIS, () -> {
                lookAgain.cancel();
                look.run();
            });
        }
    }

    boolean isAtRest() {
        return running.isEmpty() && !lookAgain.isRunning();
    }

    private void start(Timer timer) {
        long millis = settings.millis(timer);
        Deadline deadline = running.computeIfAbsent(timer, key -> new Deadline(ctx::executor));
        deadline.start(millis, () -> expire(timer, millis));
        if (timer == Timer.PROGRESS && !lifecycle.isEstablished()) {
            // EmbeddedChannel.close() drops all timers, and its caller expects it to be closed.
            deadline.ifDropped(() -> onTimeout.accept(new ClosedChannelException()));
        }
    }

    private void stop(Timer timer) {
        Deadline deadline = running.remove(timer);
        if (deadline != null) {
            deadline.cancel();
        }
    }

    private void expire(Timer timer, long millis) {
        if (timer == Timer.HANDSHAKE) {
            onTimeout.accept(StockExceptions.handshakeTimeout(millis));
        } else if (timer == Timer.WHOLE_ENDING) {
            onTimeout.accept(new SSLException("TLS took more than " + millis + " ms to end (totalCloseTimeout)"));
        } else if (timer == Timer.ANSWER || !makesProgress()) {
            onTimeout.accept(new SSLException(
                    "the peer made no progress for " + millis + " ms while TLS was ending (closeTimeout)"));
        }
    }

    /**
     * A kernel calls a socket writable only once a third of its buffer is free, but takes data as soon as any is. Trying
     * a write shows a slow reader's progress. Only NIO offers a way to try.
     */
    private boolean makesProgress() {
        progressed = false;
        if (ctx.channel().unsafe() instanceof AbstractNioChannel.NioUnsafe nio
                && ctx.channel().eventLoop().inEventLoop()) {
            nio.forceFlush();
        }
        return progressed;
    }
}
