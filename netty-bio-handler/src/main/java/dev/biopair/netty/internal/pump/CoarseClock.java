package dev.biopair.netty.internal.pump;

import io.netty.channel.ChannelHandlerContext;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** A coarse clock for the limit on empty records. It follows the event loop's time, and schedules a tick only when it is read. */
final class CoarseClock implements LongSupplier {
    private final ChannelHandlerContext ctx;
    private @Nullable Future<?> tick;
    private int count;

    CoarseClock(ChannelHandlerContext ctx) {
        this.ctx = ctx;
    }

    @Override
    public long getAsLong() {
        if (tick == null || tick.isDone()) {
            tick = ctx.executor().schedule(this::moveOn, 1, TimeUnit.SECONDS);
        }
        return count;
    }

    void stop() {
        if (tick != null) {
            tick.cancel(false);
            tick = null;
        }
    }

    private void moveOn() {
        tick = null;
        count++;
    }
}
