package dev.biopair.benchmarks;

import dev.biopair.testkit.Engine;
import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.util.ReferenceCountUtil;
import java.net.InetAddress;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** A loopback connection on NIO, with a thread for each end. */
final class SocketWorkload implements Workload {
    private static final ByteBufAllocator ALLOCATOR = PooledByteBufAllocator.DEFAULT;
    private static final int BULK_WRITES = 4;

    private final Arrivals atServer = new Arrivals();
    private final Arrivals atClient = new Arrivals();
    private final EventLoopGroup serverLoop;
    private final EventLoopGroup clientLoop;
    private final Channel client;
    private final ByteBuf source;

    /** With {@code echo}, 64 bytes go there and back. Without, four writes of 1 MiB go to the server. */
    SocketWorkload(Stack stack, Engine engine, boolean echo) throws InterruptedException {
        atServer.echo = echo;
        Contexts contexts = Contexts.of(engine);
        serverLoop = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());
        clientLoop = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());
        Channel listener = new ServerBootstrap()
                .group(serverLoop)
                .channel(NioServerSocketChannel.class)
                .childOption(ChannelOption.ALLOCATOR, ALLOCATOR)
                .childHandler(pipeline(stack.server(contexts.server(), ALLOCATOR), atServer))
                .bind(InetAddress.getLoopbackAddress(), 0)
                .sync()
                .channel();
        client = new Bootstrap()
                .group(clientLoop)
                .channel(NioSocketChannel.class)
                .option(ChannelOption.ALLOCATOR, ALLOCATOR)
                .handler(pipeline(stack.client(contexts.client(), ALLOCATOR, 443), atClient))
                .connect(listener.localAddress())
                .sync()
                .channel();
        source = Sources.direct(ALLOCATOR, echo ? Shape.B64.size : Shape.M1.size);
    }

    @Override
    public void run() throws InterruptedException {
        int count = atServer.echo ? 1 : BULK_WRITES;
        Arrivals receiver = atServer.echo ? atClient : atServer;
        receiver.expected = (long) count * source.readableBytes();
        client.eventLoop().execute(() -> Sources.writeAndFlush(client, source, count));
        if (!receiver.complete.tryAcquire(30, TimeUnit.SECONDS)) {
            throw new IllegalStateException("not all bytes arrived");
        }
    }

    @Override
    public void finish() {
        Contexts.checkCipher(client.pipeline().first());
        clientLoop.shutdownGracefully(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
        serverLoop.shutdownGracefully(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
    }

    private static ChannelInitializer<Channel> pipeline(ChannelHandler... handlers) {
        return new ChannelInitializer<>() {
            @Override
            protected void initChannel(Channel channel) {
                channel.pipeline().addLast(handlers);
            }
        };
    }

    private static final class Arrivals extends ChannelInboundHandlerAdapter {
        final Semaphore complete = new Semaphore(0);
        volatile long expected;
        volatile boolean echo;
        private long received;

        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            if (echo) {
                ctx.writeAndFlush(message);
                return;
            }
            received += ((ByteBuf) message).readableBytes();
            ReferenceCountUtil.release(message);
            if (received == expected) {
                received = 0;
                complete.release();
            }
        }
    }
}
