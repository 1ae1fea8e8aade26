package dev.biopair.testkit;

import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.nio.NioEventLoopGroup;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import java.net.InetSocketAddress;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** Servers and clients on 127.0.0.1, which all end with the test. Register it as a JUnit extension. */
@SuppressWarnings("AddressSelection") // The host is a literal address.
public final class Loopback implements AfterEachCallback {
    public static final String HOST = "127.0.0.1";

    @SuppressWarnings("deprecation") // The replacement for NioEventLoopGroup is missing from Netty 4.1.
    private final EventLoopGroup group = new NioEventLoopGroup(2);

    public EventLoopGroup group() {
        return group;
    }

    /** Listens on a free port, and returns it. */
    public int listen(Consumer<SocketChannel> initializer) {
        Channel listener = new ServerBootstrap()
                .group(group)
                .channel(NioServerSocketChannel.class)
                .childHandler(initializer(initializer))
                .bind(HOST, 0)
                .syncUninterruptibly()
                .channel();
        return ((InetSocketAddress) listener.localAddress()).getPort();
    }

    public SocketChannel connect(int port, Consumer<SocketChannel> initializer) {
        return (SocketChannel) new Bootstrap()
                .group(group)
                .channel(NioSocketChannel.class)
                .handler(initializer(initializer))
                .connect(HOST, port)
                .syncUninterruptibly()
                .channel();
    }

    private ChannelInitializer<SocketChannel> initializer(Consumer<SocketChannel> setUp) {
        return new ChannelInitializer<>() {
            @Override
            protected void initChannel(SocketChannel channel) {
                setUp.accept(channel);
            }
        };
    }

    @Override
    public void afterEach(ExtensionContext context) {
        group.shutdownGracefully(0, 5, TimeUnit.SECONDS).syncUninterruptibly();
    }
}
