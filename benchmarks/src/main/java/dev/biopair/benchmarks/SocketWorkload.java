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

/** Four writes of 1 MiB on a loopback connection, with an NIO event loop for each end. */
final class SocketWorkload implements Workload {
    private static final ByteBufAllocator ALLOCATOR = PooledByteBufAllocator.DEFAULT;
    private static final int BULK_WRITES = 4;

    private final Arrivals atServer = new Arrivals();
    private final EventLoopGroup serverLoop;
    private final EventLoopGroup clientLoop;
    private final Channel client;
    private final ByteBuf source;

    SocketWorkload(Stack stack, Engine engine) throws InterruptedException {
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
                .handler(pipeline(stack.client(contexts.client(), ALLOCATOR, 443)))
                .connect(listener.localAddress())
                .sync()
                .channel();
        source = Sources.direct(ALLOCATOR, Shape.M1.size);
    }

    @Override
    public void run() throws InterruptedException {
        client.eventLoop().execute(() -> Sources.writeAndFlush(client, source, BULK_WRITES));
        if (!atServer.complete.tryAcquire(30, TimeUnit.SECONDS)) {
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
        private long received;

        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            received += ((ByteBuf) message).readableBytes();
            ReferenceCountUtil.release(message);
            if (received == (long) BULK_WRITES * Shape.M1.size) {
                received = 0;
                complete.release();
            }
        }
    }
}
