package dev.biopair.netty.internal.pump;

import dev.biopair.BioFilter;
import dev.biopair.netty.internal.stock.AsyncTasks;
import io.netty.channel.ChannelHandlerContext;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicReference;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/** Runs a filter's tasks, one at a time, inline or on an executor. */
final class TaskRunner {
    private enum State {
        QUEUED,
        RUNNING,
        RETURNED,
        ABANDONED
    }

    private final BioFilter filter;
    private final ChannelHandlerContext ctx;
    private final @Nullable Executor executor;
    private final Runnable onDone;
    private @Nullable Job job;

    /** {@code onDone} runs on the event loop, for a task that outlived {@link #start()}. */
    TaskRunner(BioFilter filter, ChannelHandlerContext ctx, @Nullable Executor executor, Runnable onDone) {
        this.filter = filter;
        this.ctx = ctx;
        this.executor = executor;
        this.onDone = onDone;
    }

    /** Starts the task that the filter asked for. */
    void start() throws SSLException {
        Runnable task = filter.task();
        if (task == null) {
            throw new SSLHandshakeException("the filter waits for a task, but has none to run");
        }
        Job started = new Job(task);
        job = started;
        try {
            if (executor == null) {
                started.run();
            } else {
                executor.execute(started);
            }
        } finally {
            started.starter = null;
        }
    }

    /** Whether the filter must be left alone. It stays true until {@link #collect()} has seen the task end. */
    boolean isBusy() {
        return job != null;
    }

    boolean isRunningElsewhere() {
        return job != null && !job.done;
    }

    /** Returns whether the filter is free again, and throws what a finished task threw. */
    boolean collect() throws Throwable {
        Job last = job;
        if (last != null && last.done) {
            job = null;
            if (last.failure != null) {
                throw last.failure;
            }
        }
        return job == null;
    }

    /** Closes the filter now or, so that the event loop never waits for the engine's lock, when its task returns. */
    void closeFilter() {
        if (job == null || job.state.getAndSet(State.ABANDONED) != State.RUNNING) {
            filter.close();
        }
    }

    private final class Job implements Runnable {
        final AtomicReference<State> state = new AtomicReference<>(State.QUEUED);
        final Runnable task;

        /** The thread inside {@link #start()}, which needs no waking. */
        volatile @Nullable Thread starter = Thread.currentThread();

        volatile @Nullable Throwable failure;
        volatile boolean done;

        Job(Runnable task) {
            this.task = task;
        }

        @Override
        public void run() {
            if (!state.compareAndSet(State.QUEUED, State.RUNNING)) {
                return;
            }
            boolean complete = true;
            try {
                complete = !AsyncTasks.tryStart(task, this::complete);
                if (complete) {
                    task.run();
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
}
