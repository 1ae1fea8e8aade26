package dev.biopair.proxy;

import dev.biopair.netty.HalfCloseSafeEpoll;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.ServerChannel;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import java.util.Locale;

/** The kind of socket. */
enum Transport {
    EPOLL,
    NIO;

    static Transport best(boolean allowEpoll) {
        return allowEpoll && Epoll.isAvailable() ? EPOLL : NIO;
    }

    EventLoopGroup newGroup() {
        return new MultiThreadIoEventLoopGroup(
                Runtime.getRuntime().availableProcessors(),
                this == EPOLL ? HalfCloseSafeEpoll.newFactory() : NioIoHandler.newFactory());
    }

    ServerChannel newListener() {
        return this == EPOLL ? new EpollServerSocketChannel() : new NioServerSocketChannel();
    }

    SocketChannel newSocket() {
        return this == EPOLL ? new EpollSocketChannel() : new NioSocketChannel();
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
