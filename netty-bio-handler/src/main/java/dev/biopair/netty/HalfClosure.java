package dev.biopair.netty;

import dev.biopair.netty.internal.compat.EpollPacing;
import dev.biopair.netty.internal.compat.IoUringPacing;
import io.netty.channel.Channel;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.DuplexChannelConfig;
import org.jspecify.annotations.Nullable;

/** Prepares a socket, with or without TLS, to go on writing after its peer's FIN. */
public final class HalfClosure {
    private HalfClosure() {}

    /**
     * Sets {@link ChannelOption#ALLOW_HALF_CLOSURE}, and mends what Netty 4.2's native transports get wrong once the peer has
     * ended. A write that must wait would fail on epoll, and hang on io_uring, where an end behind data could also go unseen.
     * Both would read all that the kernel holds though reading is paused. Call it on the channel's event loop.
     *
     * @param channel a registered channel; one that is no socket is left as it is
     * @throws IllegalStateException if the channel needs mending and cannot have it, as on the module path without
     *     {@code --add-opens}. For epoll, {@link HalfCloseSafeEpoll} serves there
     */
    public static void allow(Channel channel) {
        if (channel.config() instanceof DuplexChannelConfig socket && channel.isOpen()) {
            socket.setAllowHalfClosure(true);
            refuse(
                    "A half-closed socket would lose writes, unless its event loop is made with HalfCloseSafeEpoll. Mending epoll ",
                    EpollPacing.mend(channel));
            refuse("A socket could hang once its peer has ended. Mending io_uring ", IoUringPacing.mend(channel));
        }
    }

    private static void refuse(String danger, @Nullable String problem) {
        if (problem != null) {
            throw new IllegalStateException(danger + problem);
        }
    }
}
