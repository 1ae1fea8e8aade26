package dev.biopair.examples.framing;

import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.timeout.ReadTimeoutHandler;
import java.io.File;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import javax.net.ssl.SSLException;

/** Runs a protocol example on the loopback address until the process ends. */
public final class LoopbackServer {
    private static final int IDLE_SECONDS = 60;

    private LoopbackServer() {}

    /** Takes the port, the certificate and the key from a program's arguments. */
    public static void runWithTls(String program, String[] args, BiConsumer<Channel, SslContext> setUp)
            throws InterruptedException, SSLException {
        if (args.length != 3) {
            System.err.println("usage: " + program + " PORT CERTIFICATE.pem KEY.pem");
            System.exit(2);
        }
        SslContext tls = SslContextBuilder.forServer(new File(args[1]), new File(args[2]))
                .build();
        run(Integer.parseInt(args[0]), channel -> setUp.accept(channel, tls));
    }

    public static void run(int port, Consumer<Channel> setUp) throws InterruptedException {
        runWithoutIdleLimit(port, channel -> {
            channel.pipeline().addLast(new ReadTimeoutHandler(IDLE_SECONDS));
            setUp.accept(channel);
        });
    }

    /** For handlers that limit idle time by themselves. */
    public static void runWithoutIdleLimit(int port, Consumer<Channel> setUp) throws InterruptedException {
        EventLoopGroup group = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());
        try {
            Channel listener = new ServerBootstrap()
                    .group(group)
                    .channel(NioServerSocketChannel.class)
                    .childHandler(new ChannelInitializer<>() {
                        @Override
                        protected void initChannel(Channel channel) {
                            setUp.accept(channel);
                        }
                    })
                    .bind(InetAddress.getLoopbackAddress(), port)
                    .sync()
                    .channel();
            System.out.println("listening on port " + ((InetSocketAddress) listener.localAddress()).getPort());
            listener.closeFuture().sync();
        } finally {
            group.shutdownGracefully();
        }
    }
}
