package dev.biopair.netty;

import io.netty.util.concurrent.EventExecutor;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;

/** Limits how long a peer can hold up an ending. */
final class EndingClock {
    private enum State {
        IDLE,
        /** Each completed write restarts the close timeout. */
        WATCHING_PROGRESS,
        /** {@code SslHandler}'s closeNotifyReadTimeout is running. */
        AWAITING_ANSWER,
        GAVE_UP_ON_ANSWER
    }

    private final Settings settings;
    private final Runnable wake;
    private final Consumer<Throwable> abort;
    private final Deadline deadline;
    private State state = State.IDLE;

    EndingClock(EventExecutor executor, Settings settings, Runnable wake, Consumer<Throwable> abort) {
        this.settings = settings;
        this.wake = wake;
        this.abort = abort;
        this.deadline = new Deadline(executor);
    }

    void start() {
        if (state == State.IDLE) {
            state = State.WATCHING_PROGRESS;
            noteProgress();
        }
    }

    void noteProgress() {
        if (state == State.WATCHING_PROGRESS) {
            long millis = settings.closeTimeoutMillis.getAsLong();
            deadline.start(
                    millis,
                    () -> abort.accept(new SSLException(
                            "the peer made no progress for " + millis + " ms while TLS was ending (closeTimeout)")));
        }
    }

    /** Whether a close should go on waiting for the peer's close_notify. The first call starts the wait. */
    boolean awaitsAnswer() {
        long millis = settings.awaitCloseNotifyMillis.getAsLong();
        if (state == State.WATCHING_PROGRESS && millis > 0) {
            state = State.AWAITING_ANSWER;
            deadline.start(millis, () -> {
                state = State.GAVE_UP_ON_ANSWER;
                wake.run();
            });
        }
        return state == State.AWAITING_ANSWER;
    }

    void ifDropped(Runnable action) {
        deadline.ifDropped(action);
    }

    void stop() {
        state = State.IDLE;
        deadline.cancel();
    }
}
