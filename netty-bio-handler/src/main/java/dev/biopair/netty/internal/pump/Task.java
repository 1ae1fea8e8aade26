package dev.biopair.netty.internal.pump;

import dev.biopair.BioFilter;
import dev.biopair.netty.internal.compat.AsyncTasks;
import io.netty.channel.ChannelHandlerContext;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicReference;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/** One task of a filter's, run inline or on an executor. */
final class Task implements Runnable {
    private enum State {
        QUEUED,
        RUNNING,
        RETURNED,
        ABANDONED
    }

    private final AtomicReference<State> state = new AtomicReference<>(State.QUEUED);
    private final BioFilter filter;
    private final ChannelHandlerContext ctx;
    private final Runnable onDone;
    private final Runnable work;

    /** The thread inside {@link #start}, which needs no waking. */
    private volatile @Nullable Thread starter = Thread.currentThread();

    private volatile @Nullable Throwable failure;
    private volatile boolean done;

    /** Takes the task that the filter asked for. {@code onDone} runs on the event loop, if it outlives {@link #start}. */
    Task(BioFilter filter, ChannelHandlerContext ctx, Runnable onDone) throws SSLException {
        Runnable asked = filter.task();
        if (asked == null) {
            throw new SSLHandshakeException("the filter waits for a task, but has none to run");
        }
        this.work = asked;
        this.filter = filter;
        this.ctx = ctx;
        this.onDone = onDone;
    }

    /** Returns whether it is done already. */
    boolean start(Executor executor) {
        try {
            executor.execute(this);
        } finally {
            starter = null;
        }
        return done;
    }

    boolean isDone() {
        return done;
    }

    void rethrow() throws Throwable {
        if (failure != null) {
            throw failure;
        }
    }

    /** Gives the task up. Returns true if it is running, and then it closes the filter when it returns. */
    boolean abandon() {
        return state.getAndSet(State.ABANDONED) == State.RUNNING;
    }

    @Override
    public void run() {
        if (!state.compareAndSet(State.QUEUED, State.RUNNING)) {
            return;
        }
        boolean complete = true;
        try {
            complete = !AsyncTasks.tryStart(work, this::complete);
            if (complete) {
                work.run();
            }
        } catch (Throwable cause) {
            failure = cause;
        }
        if (!state.compareAndSet(State.RUNNING, State.RETURNED)) {
            filter.close();
        } else if (complete) {
            complete();
        }
    }

    private void complete() {
        done = true;
        if (!Thread.currentThread().equals(starter)) {
            try {
                ctx.executor().execute(onDone);
            } catch (RejectedExecutionException ignored) {
                // An event loop that has shut down has closed its channels.
            }
        }
    }
}
