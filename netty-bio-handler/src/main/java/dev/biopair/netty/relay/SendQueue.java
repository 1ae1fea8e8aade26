package dev.biopair.netty.relay;

import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.unix.RawUnixChannelOption;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.LongConsumer;

/** Asks the kernel whether a socket's peer has all that was written to it. */
final class SendQueue {
    static final long UNKNOWN = -1;

    private static final boolean LINUX = System.getProperty("os.name", "").startsWith("Linux");

    /** Linux's {@code struct tcp_info}, as far as {@code tcpi_notsent_bytes}. Netty's own copy ends before that. */
    private static final class TcpInfo {
        static final RawUnixChannelOption OPTION = new RawUnixChannelOption("TCP_INFO", 6, 11, 148);
        static final int STATE = 0;
        static final int UNACKED = 24;
        static final int NOT_SENT = 144;
        static final int STATE_CLOSED = 7;

        /** Only Netty's native transports pass this option on. */
        static long queuedIn(SocketChannel socket) {
            ByteBuffer info;
            try {
                info = socket.config().getOption(OPTION);
            } catch (ChannelException refused) {
                return UNKNOWN;
            }
            if (info == null) {
                return UNKNOWN;
            }
            info.order(ByteOrder.nativeOrder());
            return info.get(STATE) == STATE_CLOSED ? 0 : (long) info.getInt(UNACKED) + info.getInt(NOT_SENT);
        }
    }

    private SendQueue() {}

    /**
     * Answers on the channel's event loop, at once or soon, and never with anything older than this call. The answer is zero
     * if nothing waits or the peer has gone, {@link #UNKNOWN}, or a number that changes as the peer takes data.
     */
    static void ask(Channel channel, LongConsumer answer) {
        if (!(channel instanceof SocketChannel socket) || !socket.isActive()) {
            // A Unix domain socket writes straight into its peer's queue, and a stream's reset follows its data.
            answer.accept(0);
            return;
        }
        long queued = LINUX ? TcpInfo.queuedIn(socket) : UNKNOWN;
        InetSocketAddress local = socket.localAddress();
        InetSocketAddress remote = socket.remoteAddress();
        if (!LINUX || queued != UNKNOWN || local == null || remote == null) {
            answer.accept(queued);
        } else {
            TcpTable.queuedBytes(local.getPort(), remote.getPort()).thenAcceptAsync(answer::accept, socket.eventLoop());
        }
    }
}
