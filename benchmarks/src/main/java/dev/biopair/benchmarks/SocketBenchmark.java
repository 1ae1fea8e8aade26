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
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** A loopback connection on NIO, with a thread for each end. */
@State(Scope.Thread)
@SuppressWarnings("NullAway.Init") // JMH fills the fields.
public class SocketBenchmark {
    private static final ByteBufAllocator ALLOCATOR = PooledByteBufAllocator.DEFAULT;
    private static final int BULK_WRITES = 4;

    @Param
    public Stack stack;

    @Param({"JDK", "TCNATIVE"})
    public Engine engine;

    private final Arrivals atServer = new Arrivals();
    private final Arrivals atClient = new Arrivals();
    private EventLoopGroup serverLoop;
    private EventLoopGroup clientLoop;
    private Channel client;
    private ByteBuf large;
    private ByteBuf small;

    @Setup
    public void connect() throws InterruptedException {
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
        large = Sources.direct(ALLOCATOR, Shape.M1.size);
        small = Sources.direct(ALLOCATOR, Shape.B64.size);
        bulk();
        Contexts.checkCipher(client.pipeline().first());
    }

    /** Four writes of 1 MiB, until the server has them all. */
    @Benchmark
    public void bulk() throws InterruptedException {
        send(large, BULK_WRITES, atServer);
    }

    /** 64 bytes there and back. */
    @Benchmark
    @BenchmarkMode(Mode.SampleTime)
    @OutputTimeUnit(TimeUnit.MICROSECONDS)
    public void roundTrip() throws InterruptedException {
        atServer.echo = true;
        send(small, 1, atClient);
    }

    @TearDown
    public void close() {
        clientLoop.shutdownGracefully(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
        serverLoop.shutdownGracefully(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
    }

    private void send(ByteBuf source, int count, Arrivals receiver) throws InterruptedException {
        receiver.expected = (long) count * source.readableBytes();
        client.eventLoop().execute(() -> Sources.writeAndFlush(client, source, count));
        if (!receiver.complete.tryAcquire(30, TimeUnit.SECONDS)) {
            throw new IllegalStateException("not all bytes arrived");
        }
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
