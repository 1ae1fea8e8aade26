package dev.biopair.proxy.net;

import dev.biopair.netty.HalfCloseSafeEpoll;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.ServerChannel;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.EpollDomainSocketChannel;
import io.netty.channel.epoll.EpollServerDomainSocketChannel;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.DuplexChannel;
import io.netty.channel.socket.SocketProtocolFamily;
import io.netty.channel.socket.nio.NioChannelOption;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.channel.unix.DomainSocketAddress;
import io.netty.channel.unix.UnixChannelOption;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.net.Inet4Address;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.StandardSocketOptions;
import java.nio.channels.spi.SelectorProvider;
import java.util.Locale;

/** The kind of socket. Only epoll has Unix domain sockets, since Netty's NIO ones cannot half-close. */
public enum Transport {
    EPOLL,
    NIO;

    public static Transport best(boolean allowEpoll) {
        return allowEpoll && Epoll.isAvailable() ? EPOLL : NIO;
    }

    public EventLoopGroup newGroup(String name, int threads) {
        return new MultiThreadIoEventLoopGroup(
                threads,
                new DefaultThreadFactory(name),
                this == EPOLL ? HalfCloseSafeEpoll.newPacedFactory() : NioIoHandler.newFactory());
    }

    public DuplexChannel newSocket(SocketAddress remote) {
        if (remote instanceof DomainSocketAddress) {
            return new EpollDomainSocketChannel();
        }
        return this == EPOLL ? new EpollSocketChannel() : new NioSocketChannel();
    }

    ServerChannel newListener(SocketAddress local) {
        if (local instanceof DomainSocketAddress) {
            return new EpollServerDomainSocketChannel();
        }
        if (((InetSocketAddress) local).getAddress() instanceof Inet4Address) {
            // A socket of the default family would take 0.0.0.0 for [::], and accept IPv6 too.
            return this == EPOLL
                    ? new EpollServerSocketChannel(SocketProtocolFamily.INET)
                    : new NioServerSocketChannel(SelectorProvider.provider(), SocketProtocolFamily.INET);
        }
        return this == EPOLL ? new EpollServerSocketChannel() : new NioServerSocketChannel();
    }

    ChannelOption<Boolean> reusePort() {
        return this == EPOLL ? UnixChannelOption.SO_REUSEPORT : NioChannelOption.of(StandardSocketOptions.SO_REUSEPORT);
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
