package dev.biopair.netty.internal.stock;

import io.netty.channel.Channel;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import java.lang.reflect.Field;
import java.util.Objects;
import java.util.stream.Stream;

/**
 * Makes one socket on io_uring act as on NIO once its peer has ended. Told of that end, Netty reads all that the kernel holds
 * though reading is paused. It also stops at the last byte and waits for a further notice, which never comes, so that a
 * reset behind data goes unseen. This handler takes the notice for itself, and from then on makes each {@code read()} reach
 * the kernel.
 */
public final class IoUringPacing extends ChannelDuplexHandler {
    private final Object readHandle;
    private final Field rdHupReceived;
    private final Field socketHasMoreData;
    private boolean peerHasEnded;

    private IoUringPacing(Object readHandle, Field rdHupReceived, Field socketHasMoreData) {
        this.readHandle = readHandle;
        this.rdHupReceived = rdHupReceived;
        this.socketHasMoreData = socketHasMoreData;
    }

    /** Returns false if the channel is on io_uring and cannot be mended. Call it on the event loop. */
    @SuppressWarnings("deprecation") // The handle is only looked at.
    public static boolean mend(Channel channel) {
        Class<?> ioUring = Stream.<Class<?>>iterate(channel.getClass(), Objects::nonNull, Class::getSuperclass)
                .filter(type -> type.getSimpleName().equals("AbstractIoUringChannel"))
                .findFirst()
                .orElse(null);
        if (ioUring == null || channel.pipeline().get(IoUringPacing.class) != null) {
            return true;
        }
        Object handle = channel.unsafe().recvBufAllocHandle();
        Field rdHupReceived = Members.field(handle.getClass(), "rdHupReceived");
        Field socketHasMoreData = Members.field(ioUring, "socketHasMoreData");
        if (rdHupReceived == null || socketHasMoreData == null) {
            return false;
        }
        channel.pipeline().addFirst(new IoUringPacing(handle, rdHupReceived, socketHasMoreData));
        return true;
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        takeNotice();
        ctx.fireChannelRead(message);
    }

    @Override
    public void read(ChannelHandlerContext ctx) {
        takeNotice();
        if (peerHasEnded) {
            Members.set(socketHasMoreData, ctx.channel(), true);
        }
        ctx.read();
    }

    private void takeNotice() {
        if (Boolean.TRUE.equals(Members.get(rdHupReceived, readHandle))) {
            Members.set(rdHupReceived, readHandle, false);
            peerHasEnded = true;
        }
    }
}
