package dev.biopair.netty.relay;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.netty.channel.EventLoop;
import io.netty.util.concurrent.Future;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * A connection's one timer: first the limit on opening, then the limit on idling.
 *
 * <p>A slow peer can take data from the kernel's send buffer for a long time before another write completes. So while the
 * channels are quiet, the kernel is asked at each step, until it has nothing left to send.
 */
final class Timeouts {
    /** Idle time is counted in steps, so that moving data reads no clock. */
    private static final int IDLE_STEPS = 10;

    private static final long NOT_ASKED = -1;

    private final EventLoop loop;
    private final Consumer<LongConsumer> sendQueues;
    private final Consumer<TimeoutException> onTimeout;
    private @Nullable Future<?> timer;
    private int idleSteps;
    private boolean asking;

    /** The kernel's latest answer since the last read or write. */
    private long lastQueued = NOT_ASKED;

    Timeouts(EventLoop loop, Consumer<LongConsumer> sendQueues, Consumer<TimeoutException> onTimeout) {
        this.loop = loop;
        this.sendQueues = sendQueues;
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
        lastQueued = NOT_ASKED;
    }

    void stop() {
        if (timer != null) {
            timer.cancel(false);
        }
    }

    private void countIdleStep(Duration limit) {
        if (++idleSteps == 0 || asking) {
            return;
        }
        if (lastQueued == 0) {
            expireIfIdle(limit);
        } else {
            asking = true;
            sendQueues.accept(queued -> kernelAnswered(queued, limit));
        }
    }

    private void kernelAnswered(long queued, Duration limit) {
        asking = false;
        if (idleSteps <= 0) {
            // A read or a write has come since the question, so the answer is out of date.
            return;
        }
        if (lastQueued != NOT_ASKED && queued != lastQueued) {
            idleSteps = 0;
        }
        lastQueued = queued;
        expireIfIdle(limit);
    }

    private void expireIfIdle(Duration limit) {
        if (idleSteps >= IDLE_STEPS) {
            expire("idle", limit);
        }
    }

    private void expire(String name, Duration limit) {
        onTimeout.accept(new TimeoutException(name + " timeout after " + MILLISECONDS.convert(limit) + " ms"));
    }
}
