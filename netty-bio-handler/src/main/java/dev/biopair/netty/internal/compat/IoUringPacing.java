package dev.biopair.netty.internal.compat;

import dev.biopair.netty.internal.compat.Members.Checked;
import dev.biopair.netty.internal.compat.Members.UnusableException;
import io.netty.channel.Channel;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import java.lang.reflect.Field;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Makes one socket on io_uring act as on NIO once its peer has ended. Told of that end, Netty reads all that the kernel holds
 * though reading is paused. It also stops at the last byte and waits for a further notice, which never comes, so that a
 * reset behind data goes unseen. This handler takes the notice for itself, and from then on makes each {@code read()} reach
 * the kernel.
 */
public final class IoUringPacing extends ChannelDuplexHandler {
    private record Fields(Field rdHupReceived, Field socketHasMoreData) {}

    /** Empty for a channel of another transport. */
    private static final ClassValue<Optional<Checked<Fields>>> FIELDS = new ClassValue<>() {
        @Override
        protected Optional<Checked<Fields>> computeValue(Class<?> channelType) {
            return Members.superclassNamed(channelType, "AbstractIoUringChannel")
                    .map(type -> Checked.by(() -> findFields(type)));
        }
    };

    private final Object readHandle;
    private final Fields fields;
    private boolean peerHasEnded;

    private IoUringPacing(Object readHandle, Fields fields) {
        this.readHandle = readHandle;
        this.fields = fields;
    }

    /** Returns null, or why the channel is on io_uring and cannot be mended. Call it on the event loop. */
    @SuppressWarnings("deprecation") // Handle is deprecated, and is still the type that transports use.
    public static @Nullable String mend(Channel channel) {
        Checked<Fields> checked = FIELDS.get(channel.getClass()).orElse(null);
        if (checked == null || channel.pipeline().get(IoUringPacing.class) != null) {
            return null;
        }
        Fields fields = checked.members();
        if (fields != null) {
            channel.pipeline().addFirst(new IoUringPacing(channel.unsafe().recvBufAllocHandle(), fields));
        }
        return checked.problem();
    }

    private static Fields findFields(Class<?> channelType) throws UnusableException {
        String handle = "IoUringRecvByteAllocatorHandle";
        try {
            Class<?> handleType =
                    Class.forName(channelType.getPackageName() + "." + handle, false, channelType.getClassLoader());
            return new Fields(
                    Members.field(handleType, "rdHupReceived", boolean.class),
                    Members.field(channelType, "socketHasMoreData", boolean.class));
        } catch (ClassNotFoundException e) {
            throw Members.unexpected(channelType, handle);
        }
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
            Members.set(fields.socketHasMoreData(), ctx.channel(), true);
        }
        ctx.read();
    }

    private void takeNotice() {
        if (Boolean.TRUE.equals(Members.get(fields.rdHupReceived(), readHandle))) {
            Members.set(fields.rdHupReceived(), readHandle, false);
            peerHasEnded = true;
        }
    }
}
