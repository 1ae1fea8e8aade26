package dev.biopair.benchmarks;

import io.netty.channel.Channel;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.ServerChannel;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.epoll.EpollSocketChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;

/** The event loops that run the two ends of a loopback connection. */
public enum Loops {
    /** One loop for both ends never waits, so its time is processor time. */
    ONE_NIO,
    TWO_NIO,
    TWO_EPOLL;

    /** A group hands its loops out in turn. */
    EventLoopGroup newGroup() {
        return new MultiThreadIoEventLoopGroup(
                this == ONE_NIO ? 1 : 2, this == TWO_EPOLL ? EpollIoHandler.newFactory() : NioIoHandler.newFactory());
    }

    Class<? extends ServerChannel> listener() {
        return this == TWO_EPOLL ? EpollServerSocketChannel.class : NioServerSocketChannel.class;
    }

    Class<? extends Channel> socket() {
        return this == TWO_EPOLL ? EpollSocketChannel.class : NioSocketChannel.class;
    }
}
