package dev.biopair.proxy.relay;

import dev.biopair.proxy.net.SendQueue;
import io.netty.channel.Channel;
import io.netty.channel.EventLoop;
import io.netty.util.concurrent.Future;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Closes the legs of a relay that is cut, each once its peer has all the data that came before the cut. Nothing tells when
 * the kernel has sent its last byte, so it asks from time to time.
 */
final class WindDown {
    private static final long TICK_MILLIS = 2 * SendQueue.MAX_AGE_MILLIS;

    /** How long the peers may take nothing, before they are reset all the same. */
    private static final long STALL_TICKS = 30_000 / TICK_MILLIS;

    /** How long a peer gets where the kernel cannot be asked. */
    private static final long BLIND_TICKS = 5_000 / TICK_MILLIS;

    private final EventLoop loop;
    private final Relay relay;
    private final List<Watch> watches;
    private @Nullable Future<?> timer;
    private long lastProgress;
    private int stalledTicks;

    WindDown(EventLoop loop, Relay relay, Leg client, Leg target) {
        this.loop = loop;
        this.relay = relay;
        watches = List.of(new Watch(client), new Watch(target));
    }

    /** Call it whenever a leg may have become finished. */
    void advance() {
        if (timer == null) {
            timer = loop.scheduleWithFixedDelay(this::tick, TICK_MILLIS, TICK_MILLIS, TimeUnit.MILLISECONDS);
        }
        for (Watch watch : watches) {
            watch.leg.updateReading();
            if (watch.leg.isFinished() && watch.leg.output().writesDone() == 0) {
                watch.leg.abort();
            }
        }
    }

    void stop() {
        if (timer != null) {
            timer.cancel(false);
        }
    }

    private void tick() {
        long progress = 0;
        for (Watch watch : watches) {
            progress = progress * 31 + watch.tick();
        }
        if (progress != lastProgress) {
            lastProgress = progress;
            stalledTicks = 0;
            relay.noteActivity();
        } else if (++stalledTicks >= STALL_TICKS) {
            relay.abort("no data was taken after the cut");
        }
    }

    private static final class Watch {
        final Leg leg;
        private int finishedTicks;

        Watch(Leg leg) {
            this.leg = leg;
        }

        /** Returns a number that changes as the peer takes data. */
        long tick() {
            Channel socket = leg.socket();
            if (socket == null || !socket.isOpen()) {
                return 0;
            }
            long queued = SendQueue.of(socket);
            // Not at the first tick, whose answer may be older than the last write.
            if (leg.isFinished() && ++finishedTicks > 1) {
                if (queued == 0 || (queued == SendQueue.UNKNOWN && finishedTicks > BLIND_TICKS)) {
                    leg.abort();
                }
            }
            return (leg.output().writesDone() << Integer.SIZE) + queued;
        }
    }
}
