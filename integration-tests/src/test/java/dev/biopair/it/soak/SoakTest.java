package dev.biopair.it.soak;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.UnixOperatingSystemMXBean;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.ServerChannel;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.util.ReferenceCountUtil;
import java.lang.management.ManagementFactory;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Holds many connections on loopback. The clients run in another process, so the memory measured is the server's. */
@EnabledIfSystemProperty(named = "soak", matches = "true", disabledReason = "slow, so .ci/run asks for it")
class SoakTest {
    private final CountingAllocator allocator = new CountingAllocator();
    private final AtomicInteger open = new AtomicInteger();
    private final AtomicInteger closedCleanly = new AtomicInteger();
    private final AtomicInteger enginesHeld = new AtomicInteger();

    @TempDir
    Path directory;

    record Heap(long base, long held, long after) {
        long growth() {
            return held - base;
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"NIO", "epoll"})
    @Timeout(300)
    void memoryGrowsInProportionAndReturnsToItsBase(String transport) throws Exception {
        boolean epoll = transport.equals("epoll");
        Peers.require(!epoll || Epoll.isAvailable(), "epoll is not available");
        Peers.require(
                ManagementFactory.getOperatingSystemMXBean() instanceof UnixOperatingSystemMXBean os
                        && os.getMaxFileDescriptorCount() > 11_000,
                "the limit on open files is under 11,000");
        EventLoopGroup group =
                new MultiThreadIoEventLoopGroup(1, epoll ? EpollIoHandler.newFactory() : NioIoHandler.newFactory());
        try {
            int port = listen(group, epoll ? EpollServerSocketChannel.class : NioServerSocketChannel.class);
            hold(port, 100);
            Heap few = hold(port, 1_000);
            Heap many = hold(port, 10_000);
            System.out.printf(
                    "%s: %d and %d bytes of heap a connection; %d bytes left%n",
                    transport, few.growth() / 1_000, many.growth() / 10_000, many.after() - many.base());
            assertThat((double) many.growth() / few.growth()).isBetween(6.0, 14.0);
            // The transport's own tables keep their size.
            assertThat(many.after() - many.base()).isLessThan(many.growth() / 20);
        } finally {
            group.shutdownGracefully(0, 5, TimeUnit.SECONDS).sync();
        }
    }

    private int listen(EventLoopGroup group, Class<? extends ServerChannel> type) throws InterruptedException {
        SslContext context = Tls.build(
                new Tls(Engine.TCNATIVE, Tls.V13).serverBuilder(Identity.SERVER).sessionCacheSize(1));
        Channel listener = new ServerBootstrap()
                .group(group)
                .channel(type)
                .childOption(ChannelOption.ALLOCATOR, allocator)
                .childHandler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        BioPairHandler tls = BioPairHandler.tlsServer(context)
                                .handshakeTimeout(Duration.ofMinutes(1))
                                .build();
                        channel.pipeline().addLast(tls, new Echo(tls));
                    }
                })
                .bind("127.0.0.1", 0)
                .sync()
                .channel();
        return ((InetSocketAddress) listener.localAddress()).getPort();
    }

    private Heap hold(int port, int count) throws Exception {
        closedCleanly.set(0);
        long base = usedHeap();
        long held;
        try (Program clients = Program.start(
                directory,
                Program.JAVA,
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                SoakClients.class.getName(),
                port,
                count)) {
            for (int goal = Math.min(count, 1000); goal <= count; goal += 1000) {
                int reached = goal;
                Await.until(goal + " connections are open", () -> open.get() >= reached);
            }
            Await.until("every message is echoed", () -> clients.output().contains("holding"));
            Await.until("idle connections hold no buffer", () -> allocator.liveBuffers() == 0);
            held = usedHeap();
            clients.awaitSuccess();
        }
        Await.until("all have closed", () -> open.get() == 0 && allocator.liveBuffers() == 0);
        assertThat(closedCleanly).hasValue(count);
        assertThat(enginesHeld).hasValue(0);
        return new Heap(base, held, usedHeap());
    }

    /** Twice, since tcnative's engines have finalizers. */
    private static long usedHeap() throws InterruptedException {
        System.gc();
        Thread.sleep(300);
        System.gc();
        return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
    }

    private final class Echo extends ChannelInboundHandlerAdapter {
        private final BioPairHandler tls;

        Echo(BioPairHandler tls) {
            this.tls = tls;
            open.incrementAndGet();
        }

        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            ctx.writeAndFlush(message);
        }

        @Override
        public void channelUnregistered(ChannelHandlerContext ctx) {
            closedCleanly.addAndGet(tls.sslCloseFuture().isSuccess() ? 1 : 0);
            enginesHeld.addAndGet(ReferenceCountUtil.refCnt(tls.engine()));
            open.decrementAndGet();
        }
    }
}
