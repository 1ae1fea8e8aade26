package dev.biopair.netty.internal.compat;

import dev.biopair.netty.internal.compat.Members.Checked;
import dev.biopair.netty.internal.compat.Members.UnusableException;
import io.netty.channel.Channel;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundBuffer;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Makes one socket on io_uring act as on NIO once its peer has ended. Netty gets three things wrong then.
 *
 * <ul>
 *   <li>It reads all that the kernel holds though reading is paused. So this handler takes the notice of the end for itself.
 *   <li>It stops at the last byte and waits for a further notice, so that a reset behind data goes unseen. So each later
 *       {@code read()} is made to reach the kernel.
 *   <li>The kernel answers every wait for room to write with that same notice, and Netty goes on waiting for ever. So a write
 *       that waits is tried again from a timer.
 * </ul>
 */
public final class IoUringPacing extends ChannelDuplexHandler {
    /** Linux defines this value. */
    private static final int POLLOUT = 4;

    private static final long MAX_RETRY_MILLIS = 128;

    private record Internals(Field rdHupReceived, Field socketHasMoreData, Field pollOutId, Method pollOut) {}

    /** Empty for a channel of another transport. */
    private static final ClassValue<Optional<Checked<Internals>>> INTERNALS = new ClassValue<>() {
        @Override
        protected Optional<Checked<Internals>> computeValue(Class<?> channelType) {
            return Members.superclassNamed(channelType, "AbstractIoUringChannel")
                    .map(type -> Checked.by(() -> findInternals(type)));
        }
    };

    private final Object readHandle;
    private final Internals internals;
    private boolean peerHasEnded;
    private boolean retryScheduled;

    private IoUringPacing(Object readHandle, Internals internals) {
        this.readHandle = readHandle;
        this.internals = internals;
    }

    /** Returns null, or why the channel is on io_uring and cannot be mended. Call it on the event loop. */
    @SuppressWarnings("deprecation") // Handle is deprecated, and is still the type that transports use.
    public static @Nullable String mend(Channel channel) {
        Checked<Internals> checked = INTERNALS.get(channel.getClass()).orElse(null);
        if (checked == null || channel.pipeline().get(IoUringPacing.class) != null) {
            return null;
        }
        Internals internals = checked.members();
        if (internals != null) {
            channel.pipeline().addFirst(new IoUringPacing(channel.unsafe().recvBufAllocHandle(), internals));
        }
        return checked.problem();
    }

    private static Internals findInternals(Class<?> channelType) throws UnusableException {
        Class<?> handle = classBeside(channelType, channelType.getPackageName() + ".IoUringRecvByteAllocatorHandle");
        Class<?> unsafe = classBeside(channelType, channelType.getName() + "$AbstractUringUnsafe");
        return new Internals(
                Members.field(handle, "rdHupReceived", boolean.class),
                Members.field(channelType, "socketHasMoreData", boolean.class),
                Members.field(channelType, "pollOutId", long.class),
                Members.method(unsafe, "pollOut", void.class, int.class));
    }

    private static Class<?> classBeside(Class<?> channelType, String name) throws UnusableException {
        try {
            return Class.forName(name, false, channelType.getClassLoader());
        } catch (ClassNotFoundException e) {
            throw Members.unexpected(channelType, name);
        }
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        takeNotice(ctx);
        ctx.fireChannelRead(message);
    }

    @Override
    public void read(ChannelHandlerContext ctx) {
        takeNotice(ctx);
        if (peerHasEnded) {
            Members.set(internals.socketHasMoreData(), ctx.channel(), true);
        }
        ctx.read();
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        peerHasEnded |= event instanceof ChannelInputShutdownEvent;
        watchWrites(ctx, 1);
        ctx.fireUserEventTriggered(event);
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        ctx.flush();
        watchWrites(ctx, 1);
    }

    private void takeNotice(ChannelHandlerContext ctx) {
        if (Boolean.TRUE.equals(Members.get(internals.rdHupReceived(), readHandle))) {
            Members.set(internals.rdHupReceived(), readHandle, false);
            peerHasEnded = true;
            watchWrites(ctx, 1);
        }
    }

    /** The delay doubles while nothing is written. */
    private void watchWrites(ChannelHandlerContext ctx, long delayMillis) {
        ChannelOutboundBuffer pending = ctx.channel().unsafe().outboundBuffer();
        if (!peerHasEnded || retryScheduled || pending == null || pending.isEmpty()) {
            return;
        }
        retryScheduled = true;
        Object first = pending.current();
        Runnable retry = () -> {
            retryScheduled = false;
            retryWrite(ctx);
            watchWrites(ctx, pending.current() == first ? Math.min(2 * delayMillis, MAX_RETRY_MILLIS) : 1);
        };
        ctx.executor().schedule(retry, delayMillis, TimeUnit.MILLISECONDS);
    }

    private void retryWrite(ChannelHandlerContext ctx) {
        Channel channel = ctx.channel();
        if (channel.isActive() && !Long.valueOf(0).equals(Members.get(internals.pollOutId(), channel))) {
            try {
                Members.invoke(channel.unsafe(), internals.pollOut(), new Object[] {POLLOUT});
            } catch (Throwable cause) {
                ctx.fireExceptionCaught(cause);
            }
        }
    }
}
