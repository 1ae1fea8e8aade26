package dev.biopair.netty.internal.pump;

import io.netty.util.concurrent.EventExecutor;
import io.netty.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A timeout that can be restarted and cancelled. Used on the event loop only. */
final class Deadline {
    private final Supplier<EventExecutor> executor;
    private @Nullable Future<?> scheduled;

    /** A supplier, since a channel can be registered with another event loop. */
    Deadline(Supplier<EventExecutor> executor) {
        this.executor = executor;
    }

    /** Replaces any running timeout. With 0 milliseconds it never expires. */
    void start(long millis, Runnable onExpiry) {
        cancel();
        if (millis > 0) {
            scheduled = executor.get().schedule(onExpiry, millis, TimeUnit.MILLISECONDS);
        }
    }

    /**
     * Runs the action if the event loop drops the running timeout, as it does when it shuts down and as an
     * {@code EmbeddedChannel} does on {@code close()}.
     */
    void ifDropped(Runnable action) {
        if (scheduled != null) {
            scheduled.addListener(future -> {
                if (future.isCancelled() && future.equals(scheduled)) {
                    action.run();
                }
            });
        }
    }

    boolean isRunning() {
        return scheduled != null && !scheduled.isDone();
    }

    void cancel() {
        Future<?> running = scheduled;
        if (running != null) {
            scheduled = null;
            running.cancel(false);
        }
    }
}
