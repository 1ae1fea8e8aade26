package dev.biopair.netty.relay;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.netty.channel.EventLoop;
import io.netty.util.concurrent.Future;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A connection's one timer: first the limit on opening, then the limit on idling. */
final class Timeouts {
    /** Idle time is counted in steps, so that moving data reads no clock. */
    private static final int IDLE_STEPS = 10;

    private final EventLoop loop;
    private final Consumer<TimeoutException> onTimeout;
    private @Nullable Future<?> timer;
    private int idleSteps;

    Timeouts(EventLoop loop, Consumer<TimeoutException> onTimeout) {
        this.loop = loop;
        this.onTimeout = onTimeout;
    }

    void limitOpening(Duration limit) {
        if (!limit.isZero()) {
            timer = loop.schedule(() -> expire("open", limit), NANOSECONDS.convert(limit), NANOSECONDS);
        }
    }

    void limitIdling(Duration limit) {
        stop();
        if (!limit.isZero()) {
            long step = NANOSECONDS.convert(limit) / IDLE_STEPS + 1;
            timer = loop.scheduleWithFixedDelay(() -> countIdleStep(limit), step, step, NANOSECONDS);
        }
    }

    void noteActivity() {
        // The step under way is only partly idle, so it does not count.
        idleSteps = -1;
    }

    void stop() {
        if (timer != null) {
            timer.cancel(false);
        }
    }

    private void countIdleStep(Duration limit) {
        if (++idleSteps >= IDLE_STEPS) {
            expire("idle", limit);
        }
    }

    private void expire(String name, Duration limit) {
        onTimeout.accept(new TimeoutException(name + " timeout after " + MILLISECONDS.convert(limit) + " ms"));
    }
}
