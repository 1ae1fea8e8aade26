package dev.biopair.netty.relay;

import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.SocketChannel;

/** What a leg does to its channel beneath all handlers. */
final class Sockets {
    private Sockets() {}

    /** Sets whether closing is a reset, which also drops what the kernel has not sent yet. Only TCP has a reset. */
    static void resetOnClose(Channel channel, boolean reset) {
        try {
            if (channel.isOpen()) {
                channel.config().setOption(ChannelOption.SO_LINGER, reset ? 0 : -1);
            }
        } catch (ChannelException alreadyReset) {
            // Some systems refuse options once the peer has reset. The next read or write reports that.
        }
    }

    static void reset(Channel channel) {
        resetOnClose(channel, true);
        closeSilently(channel);
    }

    /** Closes from beneath TLS and any framing, which would send their own goodbyes. */
    static void closeSilently(Channel channel) {
        ChannelHandlerContext first = channel.pipeline().firstContext();
        if (first != null) {
            first.close();
        } else {
            channel.close();
        }
    }

    /** Whether the channel is closed, or its output has been shut down, as it is by a write that fails. */
    static boolean hasNoOutput(Channel channel) {
        return channel.bytesBeforeWritable() == Long.MAX_VALUE;
    }

    /**
     * Whether a channel that has closed by itself, with no error, did so for its peer's FIN. Netty's NIO closes a Unix domain
     * socket then, even though half-closure is allowed.
     */
    static boolean wasClosedByFin(Channel channel) {
        return !(channel instanceof SocketChannel) && !channel.eventLoop().isShuttingDown();
    }
}
