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
import io.netty.channel.EventLoop;
import io.netty.channel.EventLoopGroup;
import io.netty.handler.flush.FlushConsolidationHandler;
import java.net.InetAddress;
import java.util.concurrent.TimeUnit;

/** Length-prefixed requests and replies on a loopback socket, with a {@code writeAndFlush} for each message. */
final class PipelinedWorkload implements Workload {
    private static final ByteBufAllocator ALLOCATOR = ByteBufAllocator.DEFAULT;

    private final Stack stack;
    private final Pipelining load;
    private final EventLoopGroup group;
    private final Channel client;
    private final Requester requester;

    PipelinedWorkload(Stack stack, Engine engine, Pipelining load, Loops loops) throws InterruptedException {
        this.stack = stack;
        this.load = load;
        requester = new Requester(load);
        Contexts contexts = Contexts.of(engine);
        group = loops.newGroup();
        EventLoop serverLoop = group.next();
        Channel listener = new ServerBootstrap()
                .group(serverLoop)
                .channel(loops.listener())
                .childHandler(pipeline(stack.server(contexts.server(), ALLOCATOR), new Replier(load.replySize)))
                .bind(InetAddress.getLoopbackAddress(), 0)
                .sync()
                .channel();
        client = new Bootstrap()
                .group(group.next())
                .channel(loops.socket())
                .handler(pipeline(stack.client(contexts.client(), ALLOCATOR, 443), requester))
                .connect(listener.localAddress())
                .sync()
                .channel();
    }

    @Override
    public void run() throws InterruptedException {
        requester.run(client);
    }

    /** The nanoseconds from each request of the last run to its reply. */
    long[] latencies() {
        return requester.latencies.clone();
    }

    @Override
    public void finish() {
        Contexts.checkCipher(client.pipeline().first());
        group.shutdownGracefully(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
    }

    private ChannelInitializer<Channel> pipeline(ChannelHandler tls, ChannelHandler application) {
        return new ChannelInitializer<>() {
            @Override
            protected void initChannel(Channel channel) {
                channel.pipeline().addLast(tls);
                if (stack == Stack.TUNED) {
                    channel.pipeline().addLast(new FlushConsolidationHandler(256, true));
                }
                Requester.frame(channel, load);
                channel.pipeline().addLast(application);
            }
        };
    }

    private static final class Replier extends ChannelInboundHandlerAdapter {
        private final ByteBuf reply;

        Replier(int size) {
            reply = Sources.direct(ALLOCATOR, size);
        }

        @Override
        public void channelRead(ChannelHandlerContext ctx, Object request) {
            ((ByteBuf) request).release();
            ctx.writeAndFlush(reply.retainedSlice());
        }
    }
}
