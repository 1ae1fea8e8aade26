package dev.biopair.netty.internal.compat;

import io.netty.channel.Channel;
import io.netty.channel.ChannelConfig;
import io.netty.channel.RecvByteBufAllocator;
import io.netty.util.UncheckedBooleanSupplier;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Runs code before a transport reads, and so before even the first handler of its pipeline. The only such call that a
 * transport makes is to the handle that sizes its buffers.
 */
@SuppressWarnings("deprecation") // Handle is deprecated, and is still the type that transports ask for.
public final class BeforeRead extends RecvByteBufAllocator.DelegatingHandle
        implements RecvByteBufAllocator.ExtendedHandle {
    private final RecvByteBufAllocator.ExtendedHandle stock;
    private @Nullable BooleanSupplier action;

    private BeforeRead(RecvByteBufAllocator.ExtendedHandle stock, BooleanSupplier action) {
        super(stock);
        this.stock = stock;
        this.action = action;
    }

    /** Runs the action before each round of reads until it returns true. Has no effect once the channel has read. */
    public static void runUntil(Channel channel, BooleanSupplier action) {
        RecvByteBufAllocator allocator = channel.config().getRecvByteBufAllocator();
        if (allocator.newHandle() instanceof RecvByteBufAllocator.ExtendedHandle handle) {
            // A channel keeps the first handle that it gets, so its configuration can be put back at once.
            channel.config().setRecvByteBufAllocator(() -> new BeforeRead(handle, action));
            channel.unsafe().recvBufAllocHandle();
            channel.config().setRecvByteBufAllocator(allocator);
        }
    }

    @Override
    public void reset(ChannelConfig config) {
        if (action != null && action.getAsBoolean()) {
            action = null;
        }
        stock.reset(config);
    }

    @Override
    public boolean continueReading(UncheckedBooleanSupplier maybeMoreData) {
        return stock.continueReading(maybeMoreData);
    }
}
