package dev.biopair.it.transports;

import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.net.InetAddress;
import java.net.SocketAddress;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;

/**
 * One listening socket for each transport, with two event loops, for the life of the JVM. Shutting down io_uring's event
 * loops can corrupt the native heap on Netty 4.2.21, with no TLS involved.
 */
final class Listener {
    private static final Map<Transport, Listener> ALL = new ConcurrentHashMap<>();

    final EventLoopGroup group;
    final SocketAddress address;

    /** Sets up the next connection. */
    volatile Consumer<Channel> next;

    private Listener(Transport transport) {
        group = new MultiThreadIoEventLoopGroup(
                2, new DefaultThreadFactory(transport.name(), true), transport.handlers());
        address = new ServerBootstrap()
                .group(group)
                .channel(transport.listener())
                .childHandler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        next.accept(channel);
                    }
                })
                .bind(InetAddress.getLoopbackAddress(), 0)
                .syncUninterruptibly()
                .channel()
                .localAddress();
    }

    static Listener of(Transport transport) {
        return ALL.computeIfAbsent(transport, Listener::new);
    }
}
