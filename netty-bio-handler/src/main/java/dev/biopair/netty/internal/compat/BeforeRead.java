package dev.biopair.netty.internal.compat;

import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelConfig;
import io.netty.channel.RecvByteBufAllocator;
import io.netty.util.UncheckedBooleanSupplier;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Runs code before a transport reads, and so before even the first handler of its pipeline. The only such call that a
 * transport makes is to the handle that sizes its buffers.
 */
@SuppressWarnings("deprecation") // Handle is deprecated, and is still the type that transports ask for.
public final class BeforeRead extends RecvByteBufAllocator.DelegatingHandle
        implements RecvByteBufAllocator.ExtendedHandle {
    private final RecvByteBufAllocator.ExtendedHandle original;
    private @Nullable BooleanSupplier action;

    private BeforeRead(RecvByteBufAllocator.ExtendedHandle original, BooleanSupplier action) {
        super(original);
        this.original = original;
        this.action = action;
    }

    /**
     * Runs the action before each round of reads until it returns true. Returns false, having done nothing, if the channel has
     * read already.
     */
    public static boolean runUntil(Channel channel, BooleanSupplier action) {
        RecvByteBufAllocator allocator = channel.config().getRecvByteBufAllocator();
        if (!(allocator.newHandle() instanceof RecvByteBufAllocator.ExtendedHandle handle)) {
            return false;
        }
        // A channel keeps the first handle that it gets, so its configuration can be put back at once.
        AtomicBoolean taken = new AtomicBoolean();
        channel.config().setRecvByteBufAllocator(() -> {
            taken.set(true);
            return new BeforeRead(handle, action);
        });
        channel.unsafe().recvBufAllocHandle();
        channel.config().setRecvByteBufAllocator(allocator);
        return taken.get();
    }

    /**
     * The way that remains once a channel has read: it runs the action before each allocation from the channel's allocator,
     * on whichever thread makes it. A client's {@code SslHandler} allocates as it is added, and a transport before it reads.
     * Returns what gives the channel its allocator back.
     */
    public static Runnable runOnAllocation(Channel channel, Runnable action) {
        ByteBufAllocator own = channel.alloc();
        ByteBufAllocator watched = Members.proxy(ByteBufAllocator.class, (proxy, method, arguments) -> {
            action.run();
            return Members.invoke(own, method, arguments);
        });
        channel.config().setAllocator(watched);
        return () -> {
            if (channel.alloc() == watched) {
                channel.config().setAllocator(own);
            }
        };
    }

    @Override
    public void reset(ChannelConfig config) {
        if (action != null && action.getAsBoolean()) {
            action = null;
        }
        original.reset(config);
    }

    @Override
    public boolean continueReading(UncheckedBooleanSupplier maybeMoreData) {
        return original.continueReading(maybeMoreData);
    }
}
