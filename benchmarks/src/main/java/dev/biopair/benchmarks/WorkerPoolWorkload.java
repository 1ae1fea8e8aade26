package dev.biopair.benchmarks;

import dev.biopair.testkit.Engine;
import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import java.net.InetAddress;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** A server on tcnative whose worker thread flushes each reply. Its client is always a tuned {@code SslHandler}. */
final class WorkerPoolWorkload implements Workload {
    private static final Pipelining LOAD = Pipelining.SMALL;

    private final Stack stack;
    private final EventLoopGroup serverLoop = LoopTime.newMeasuredLoop();
    private final EventLoopGroup clientLoop = Loops.ONE_NIO.newGroup();
    private final ExecutorService worker = Executors.newSingleThreadExecutor();
    private final Requester requester = new Requester(LOAD);
    private final CompletableFuture<Channel> accepted = new CompletableFuture<>();
    private final Channel client;

    WorkerPoolWorkload(Stack stack) throws InterruptedException {
        this.stack = stack;
        Contexts contexts = Contexts.of(Engine.TCNATIVE);
        ByteBuf reply = Sources.direct(ByteBufAllocator.DEFAULT, LOAD.replySize);
        ChannelHandler replier = new ChannelInboundHandlerAdapter() {
            @Override
            public void channelRead(ChannelHandlerContext ctx, Object request) {
                ((ByteBuf) request).release();
                accepted.complete(ctx.channel());
                worker.execute(() -> ctx.writeAndFlush(reply.retainedSlice()));
            }
        };
        Channel listener = new ServerBootstrap()
                .group(serverLoop)
                .channel(NioServerSocketChannel.class)
                .childHandler(
                        pipeline(stack, Stack.SSL_HANDLER.server(contexts.server(), ByteBufAllocator.DEFAULT), replier))
                .bind(InetAddress.getLoopbackAddress(), 0)
                .sync()
                .channel();
        client = new Bootstrap()
                .group(clientLoop)
                .channel(NioSocketChannel.class)
                .handler(pipeline(
                        Stack.TUNED,
                        Stack.SSL_HANDLER.client(contexts.client(), ByteBufAllocator.DEFAULT, 443),
                        requester))
                .connect(listener.localAddress())
                .sync()
                .channel();
    }

    private static ChannelHandler pipeline(Stack stack, ChannelHandler tls, ChannelHandler application) {
        return new ChannelInitializer<>() {
            @Override
            protected void initChannel(Channel channel) {
                channel.pipeline().addLast(tls);
                Requester.frame(channel, LOAD);
                channel.pipeline().addLast(application);
                stack.applyTo(channel);
            }
        };
    }

    @Override
    public void run() throws InterruptedException {
        requester.run(client);
    }

    @Override
    public void finish() {
        stack.check(accepted.join());
        worker.shutdown();
        Stream.of(clientLoop, serverLoop)
                .forEach(loop -> loop.shutdownGracefully(0, 1, TimeUnit.SECONDS).syncUninterruptibly());
    }
}
