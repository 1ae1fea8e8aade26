package dev.biopair.proxy.net;

import io.netty.channel.Channel;
import io.netty.channel.ChannelOption;
import io.netty.channel.epoll.EpollChannelOption;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioChannelOption;
import java.time.Duration;
import jdk.net.ExtendedSocketOptions;
import org.jspecify.annotations.Nullable;

/**
 * TCP's probes of an idle connection.
 *
 * @param period before the first probe and between probes: zero for none, and null for the kernel's own times
 */
public record KeepAlive(@Nullable Duration period) {
    /** The most that Linux takes. */
    public static final Duration LONGEST = Duration.ofSeconds(32_767);

    public void applyTo(Channel socket) {
        if (!(socket instanceof SocketChannel) || Duration.ZERO.equals(period)) {
            return;
        }
        if (period != null) {
            int seconds = (int) period.plusMillis(999).toSeconds();
            boolean epoll = socket instanceof EpollSocketChannel;
            Sockets.set(
                    socket,
                    epoll ? EpollChannelOption.TCP_KEEPIDLE : NioChannelOption.of(ExtendedSocketOptions.TCP_KEEPIDLE),
                    seconds);
            Sockets.set(
                    socket,
                    epoll
                            ? EpollChannelOption.TCP_KEEPINTVL
                            : NioChannelOption.of(ExtendedSocketOptions.TCP_KEEPINTERVAL),
                    seconds);
        }
        Sockets.set(socket, ChannelOption.SO_KEEPALIVE, true);
    }
}
