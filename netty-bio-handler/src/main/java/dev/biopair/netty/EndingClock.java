package dev.biopair.netty;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.nio.AbstractNioChannel;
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

    private final ChannelHandlerContext ctx;
    private final Settings settings;
    private final Runnable wake;
    private final Consumer<Throwable> abort;
    private final Deadline deadline;
    private State state = State.IDLE;
    private boolean progressed;

    EndingClock(ChannelHandlerContext ctx, Settings settings, Runnable wake, Consumer<Throwable> abort) {
        this.ctx = ctx;
        this.settings = settings;
        this.wake = wake;
        this.abort = abort;
        this.deadline = new Deadline(ctx::executor);
    }

    void start() {
        if (state == State.IDLE) {
            state = State.WATCHING_PROGRESS;
            noteProgress();
        }
    }

    void noteProgress() {
        if (state == State.WATCHING_PROGRESS) {
            progressed = true;
            long millis = settings.closeTimeoutMillis.getAsLong();
            deadline.start(millis, () -> expire(millis));
        }
    }

    private void expire(long millis) {
        progressed = false;
        // A kernel calls a socket writable only once a third of its buffer is free, but takes data as soon as any is.
        // Trying shows a slow reader's progress. Only NIO offers a way to try.
        if (ctx.channel().unsafe() instanceof AbstractNioChannel.NioUnsafe nio
                && ctx.channel().eventLoop().inEventLoop()) {
            nio.forceFlush();
        }
        if (!progressed) {
            abort.accept(new SSLException(
                    "the peer made no progress for " + millis + " ms while TLS was ending (closeTimeout)"));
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
