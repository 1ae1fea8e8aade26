package dev.biopair.netty.relay;

import io.netty.channel.EventLoop;
import io.netty.util.concurrent.Future;
import java.util.List;
import java.util.concurrent.TimeUnit;

/**
 * Resets the peers of a connection that is cut, each once it has all the data that came before the cut. A reset drops what
 * the kernel has yet to send, and no event tells when that has left, so the kernel is asked from time to time.
 */
final class WindDown {
    private static final long TICK_MILLIS = 100;

    /** How long the peers may take nothing, before they are reset all the same. */
    private static final long STALL_TICKS = 30_000 / TICK_MILLIS;

    /** How long a peer gets after the last write, where the kernel cannot be asked. */
    private static final long BLIND_TICKS = 5_000 / TICK_MILLIS;

    private final List<Watch> watches;
    private final Runnable onProgress;
    private final Runnable onStall;
    private final Future<?> timer;
    private int stalledTicks;

    WindDown(EventLoop loop, Leg client, Leg target, Runnable onProgress, Runnable onStall) {
        this.onProgress = onProgress;
        this.onStall = onStall;
        watches = List.of(new Watch(client), new Watch(target));
        timer = loop.scheduleWithFixedDelay(this::tick, TICK_MILLIS, TICK_MILLIS, TimeUnit.MILLISECONDS);
    }

    /** Call it whenever a leg may have become finished. */
    void advance() {
        for (Watch watch : watches) {
            watch.leg.updateReading();
            if (watch.leg.isFinished()) {
                watch.ask();
            }
        }
    }

    /** A write has completed. */
    void noteProgress() {
        stalledTicks = 0;
        advance();
    }

    void stop() {
        timer.cancel(false);
    }

    private void tick() {
        if (++stalledTicks > STALL_TICKS) {
            onStall.run();
            return;
        }
        for (Watch watch : watches) {
            watch.finishedTicks += watch.leg.isFinished() ? 1 : 0;
            watch.ask();
        }
    }

    private final class Watch {
        final Leg leg;
        int finishedTicks;
        private long lastQueued = SendQueue.UNKNOWN;
        private boolean asking;

        Watch(Leg leg) {
            this.leg = leg;
        }

        void ask() {
            if (!leg.hasOpened() || leg.isClosed() || asking) {
                return;
            }
            boolean finished = leg.isFinished();
            if (finished && !leg.output().hasEverWritten()) {
                leg.closeNow();
                return;
            }
            asking = true;
            SendQueue.ask(leg.channel(), queued -> answered(finished, queued));
        }

        private void answered(boolean finishedWhenAsked, long queued) {
            asking = false;
            if (queued != lastQueued) {
                lastQueued = queued;
                stalledTicks = 0;
                onProgress.run();
            }
            if (finishedWhenAsked && (queued == 0 || (queued == SendQueue.UNKNOWN && finishedTicks > BLIND_TICKS))) {
                leg.closeNow();
            }
        }
    }
}
