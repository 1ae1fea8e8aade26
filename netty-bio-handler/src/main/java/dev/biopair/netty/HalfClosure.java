package dev.biopair.netty;

import dev.biopair.netty.internal.stock.EpollPacing;
import dev.biopair.netty.internal.stock.IoUringPacing;
import io.netty.channel.Channel;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.DuplexChannelConfig;

/** Prepares a socket, with or without TLS, to go on writing after its peer's FIN. */
public final class HalfClosure {
    private HalfClosure() {}

    /**
     * Sets {@link ChannelOption#ALLOW_HALF_CLOSURE}, and mends what Netty 4.2's native transports get wrong once the peer has
     * ended. On epoll the first write that must wait would fail. On io_uring an end behind data could go unseen. Both would
     * read all that the kernel holds though reading is paused. Call it on the channel's event loop.
     *
     * @param channel a registered channel; one that is no socket is left as it is
     * @throws IllegalStateException if the channel needs mending and cannot have it, as on the module path without
     *     {@code --add-opens}. For epoll, {@link HalfCloseSafeEpoll} serves there
     */
    public static void allow(Channel channel) {
        if (channel.config() instanceof DuplexChannelConfig socket && channel.isOpen()) {
            socket.setAllowHalfClosure(true);
            if (!EpollPacing.mend(channel)) {
                throw new IllegalStateException(
                        "a half-closed socket would lose writes on this epoll event loop: make it"
                                + " with HalfCloseSafeEpoll.newFactory(), or pass --add-opens"
                                + " io.netty.transport.classes.epoll/io.netty.channel.epoll=dev.biopair.netty");
            }
            if (!IoUringPacing.mend(channel)) {
                throw new IllegalStateException("a socket on io_uring could miss its peer's end: pass --add-opens"
                        + " io.netty.transport.classes.io_uring/io.netty.channel.uring=dev.biopair.netty");
            }
        }
    }
}
