package dev.biopair.proxy.net;

import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelOption;

/** Options that may be set on any connection. One that its kind of socket lacks is skipped. */
public final class Sockets {
    private Sockets() {}

    /** Whether closing is a reset, which also drops what the kernel has not sent yet. */
    public static void resetOnClose(Channel socket, boolean reset) {
        set(socket, ChannelOption.SO_LINGER, reset ? 0 : -1);
    }

    public static <T> void set(Channel socket, ChannelOption<T> option, T value) {
        try {
            if (socket.isOpen()) {
                socket.config().setOption(option, value);
            }
        } catch (ChannelException alreadyReset) {
            // Some systems refuse options once the peer has reset. The next read or write reports that.
        }
    }
}
