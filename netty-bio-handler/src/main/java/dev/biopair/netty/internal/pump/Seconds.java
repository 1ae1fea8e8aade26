package dev.biopair.netty.internal.pump;

import io.netty.channel.ChannelHandlerContext;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** A count that moves on a second after it was read. It follows the event loop's time, and costs nothing while idle. */
final class Seconds implements LongSupplier {
    private final ChannelHandlerContext ctx;
    private @Nullable Future<?> tick;
    private int count;

    Seconds(ChannelHandlerContext ctx) {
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
