package dev.biopair.netty;

import dev.biopair.netty.internal.stock.EpollPacing;
import io.netty.channel.Channel;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.DuplexChannelConfig;

/** Prepares a socket, with or without TLS, to go on writing after its peer's FIN. */
public final class HalfClosure {
    private HalfClosure() {}

    /**
     * Sets {@link ChannelOption#ALLOW_HALF_CLOSURE}, and mends what Netty 4.2's epoll gets wrong about such a socket. There
     * the first write that must wait would fail, and the FIN would make it read all that the kernel holds though reading is
     * paused. Afterwards it finds the FIN behind the data, as NIO does. Call it on the channel's event loop.
     *
     * @param channel a registered channel; one that is no socket is left as it is
     * @throws IllegalStateException if the channel is on Netty 4.2's own epoll and cannot be mended, as on the module path
     *     without {@code --add-opens}. {@link HalfCloseSafeEpoll} serves there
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
        }
    }
}
