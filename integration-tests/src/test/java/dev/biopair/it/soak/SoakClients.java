package dev.biopair.it.soak;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.CountingTrustManager;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioSocketChannel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** Opens connections, has a message echoed on each, and holds them until its input ends. Arguments: port and count. */
final class SoakClients {
    static final int MESSAGE_SIZE = 20_000;
    private static final int OPENING_AT_ONCE = 50;

    private SoakClients() {}

    public static void main(String[] arguments) throws Exception {
        int port = Integer.parseInt(arguments[0]);
        int count = Integer.parseInt(arguments[1]);
        BioPairHandler.Builder tls = BioPairHandler.tlsClient(
                        Tls.build(new Tls(Engine.TCNATIVE, Tls.V13)
                                .clientBuilder()
                                .trustManager(new CountingTrustManager())),
                        "localhost",
                        port)
                .handshakeTimeout(Duration.ofMinutes(1));
        Semaphore opening = new Semaphore(OPENING_AT_ONCE);
        EventLoopGroup group = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());
        try {
            Bootstrap bootstrap = new Bootstrap()
                    .group(group)
                    .channel(NioSocketChannel.class)
                    .handler(new ChannelInitializer<>() {
                        @Override
                        protected void initChannel(Channel channel) {
                            channel.pipeline().addLast(tls.build(), new OneEcho(opening));
                        }
                    });
            List<Channel> channels = new ArrayList<>();
            for (int i = 0; i < count; i++) {
                acquire(opening, 1);
                channels.add(bootstrap.connect("127.0.0.1", port).channel());
            }
            acquire(opening, OPENING_AT_ONCE);
            System.out.println("holding");
            System.in.readAllBytes();
            channels.forEach(Channel::close);
            for (Channel channel : channels) {
                channel.closeFuture().sync();
            }
        } finally {
            group.shutdownGracefully(0, 5, TimeUnit.SECONDS);
        }
    }

    private static void acquire(Semaphore semaphore, int permits) throws InterruptedException, TimeoutException {
        if (!semaphore.tryAcquire(permits, 1, TimeUnit.MINUTES)) {
            throw new TimeoutException("a connection got no echo");
        }
    }

    private static final class OneEcho extends SimpleChannelInboundHandler<ByteBuf> {
        private final Semaphore done;
        private int missing = MESSAGE_SIZE;

        OneEcho(Semaphore done) {
            this.done = done;
        }

        @Override
        public void channelActive(ChannelHandlerContext ctx) {
            ctx.writeAndFlush(ctx.alloc().buffer(MESSAGE_SIZE).writeZero(MESSAGE_SIZE));
        }

        @Override
        protected void channelRead0(ChannelHandlerContext ctx, ByteBuf bytes) {
            missing -= bytes.readableBytes();
            if (missing == 0) {
                done.release();
            }
        }
    }
}
