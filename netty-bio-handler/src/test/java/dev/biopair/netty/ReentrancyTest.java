package dev.biopair.netty;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.EveryHalfClosingTls;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.DefaultEventLoopGroup;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.local.LocalAddress;
import io.netty.channel.local.LocalChannel;
import io.netty.channel.local.LocalServerChannel;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;

/** Calls from listeners, events and other threads, over LocalChannel, which delivers inside the caller's stack. */
@SuppressWarnings("deprecation") // The replacement for DefaultEventLoopGroup is missing from Netty 4.1.
class ReentrancyTest {
    private final EventLoopGroup group = new DefaultEventLoopGroup(1);
    private final Recorder clientApp = new Recorder();
    private final Recorder serverApp = new Recorder();
    private BioPairHandler clientTls;
    private BioPairHandler serverTls;

    @AfterEach
    void shutDown() {
        group.shutdownGracefully(0, 5, TimeUnit.SECONDS).syncUninterruptibly();
    }

    private void build(Tls tls) {
        clientTls = HandlerTestBase.client(tls).build();
        serverTls = HandlerTestBase.server(tls).build();
    }

    /** The client's handler is added before its channel is active, and the server's after. */
    private Channel connect() {
        Channel listener = new ServerBootstrap()
                .group(group)
                .channel(LocalServerChannel.class)
                .childHandler(new ChannelInboundHandlerAdapter() {
                    @Override
                    public void channelActive(ChannelHandlerContext ctx) {
                        ctx.pipeline().addLast(serverTls, serverApp);
                    }
                })
                .bind(LocalAddress.ANY)
                .syncUninterruptibly()
                .channel();
        return new Bootstrap()
                .group(group)
                .channel(LocalChannel.class)
                .handler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        channel.pipeline().addLast(clientTls, clientApp);
                    }
                })
                .connect(listener.localAddress())
                .syncUninterruptibly()
                .channel();
    }

    private static ByteBuf text(String text) {
        return Unpooled.copiedBuffer(text, US_ASCII);
    }

    private void awaitServerEnd() throws InterruptedException {
        Await.until("the server has closed", () -> serverApp.events.contains(Recorder.INACTIVE));
        assertThat(serverApp.errors).isEmpty();
    }

    @EveryTls
    void callsFromEveryKindOfCallbackKeepOrder(Tls tls) throws InterruptedException {
        build(tls);
        serverApp.echo();
        clientTls
                .handshakeFuture()
                .addListener(f -> clientTls.handshakeFuture().getNow().writeAndFlush(text("future ")));
        clientApp.onEvent = (ctx, event) -> {
            if (event == SslHandshakeCompletionEvent.SUCCESS) {
                ctx.writeAndFlush(text("event ")).addListener(f -> ctx.read().writeAndFlush(text("listener ")));
            }
        };
        clientApp.onData = (ctx, bytes) -> {
            if (clientApp.text().endsWith("listener ")) {
                ctx.writeAndFlush(text("read"));
                ctx.close();
            }
        };
        connect();
        awaitServerEnd();
        assertThat(serverApp.text()).isEqualTo("future event listener read");
        assertThat(serverTls.sslCloseFuture().isSuccess()).isTrue();
    }

    @EveryTls
    void longChainsNeitherRecurseNorStarveTheEventLoop(Tls tls) throws InterruptedException {
        build(tls);
        int count = 2000;
        AtomicInteger deepest = new AtomicInteger();
        AtomicInteger written = new AtomicInteger();
        AtomicInteger writtenWhenOtherWorkRan = new AtomicInteger();
        clientTls.handshakeFuture().addListener(f -> {
            Channel channel = clientTls.handshakeFuture().getNow();
            channel.eventLoop().execute(() -> writtenWhenOtherWorkRan.set(written.get()));
            channel.writeAndFlush(text("x")).addListener(new ChannelFutureListener() {
                @Override
                public void operationComplete(ChannelFuture future) {
                    deepest.accumulateAndGet(Thread.currentThread().getStackTrace().length, Math::max);
                    if (written.incrementAndGet() < count) {
                        channel.writeAndFlush(text("x")).addListener(this);
                    }
                }
            });
        });
        serverApp.echo();
        connect();
        Await.until("all is echoed", () -> clientApp.size() == count);
        assertThat(deepest.get()).isLessThan(200);
        assertThat(writtenWhenOtherWorkRan.get()).isLessThan(count / 2);
    }

    @EveryTls
    void removalFromInsideAReadKeepsOrder(Tls tls) throws InterruptedException {
        build(tls);
        serverApp.onData = (ctx, bytes) -> {
            if (serverApp.text().equals("go")) {
                ctx.writeAndFlush(text("protected"));
                ctx.pipeline().remove(serverTls);
                ctx.writeAndFlush(text("|clear"));
            }
        };
        clientApp.onData = (ctx, bytes) -> {
            if (clientApp.text().equals("protected")) {
                clientTls.detach().addListener(f -> ctx.read());
            }
        };
        connect().writeAndFlush(text("go"));
        Await.until("both parts arrive", () -> clientApp.size() >= 15 || !clientApp.errors.isEmpty());
        assertThat(clientApp.text()).isEqualTo("protected|clear");
    }

    @EveryHalfClosingTls
    void anyThreadMayCall(Tls tls) throws Exception {
        ExecutorService tasks = Executors.newFixedThreadPool(2);
        try {
            clientTls = HandlerTestBase.client(tls).taskExecutor(tasks).build();
            serverTls = HandlerTestBase.server(tls).taskExecutor(tasks).build();
            Channel channel = connect();
            byte[] bytes = Payloads.random(200_000, 1);
            for (int offset = 0; offset < bytes.length; offset += 1000) {
                channel.writeAndFlush(Unpooled.wrappedBuffer(bytes, offset, 1000));
                clientTls.setMaxRecordSize(100 + offset % 7000);
                assertThat(clientTls.counters().plaintextWritten()).isLessThanOrEqualTo(offset + 1000);
            }
            clientTls.shutdownOutput().sync();
            awaitServerEnd();
            assertThat(serverApp.bytes()).isEqualTo(bytes);
            assertThat(clientTls.sslCloseFuture().await().isSuccess()).isTrue();
        } finally {
            tasks.shutdown();
        }
    }
}
