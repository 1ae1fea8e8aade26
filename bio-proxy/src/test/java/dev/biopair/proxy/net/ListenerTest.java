package dev.biopair.proxy.net;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.proxy.report.Log;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.socket.DuplexChannel;
import java.net.Socket;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class ListenerTest extends RigTestBase {
    @ParameterizedTest
    @ValueSource(strings = {"--framing none", "--no-epoll"})
    @EnabledOnOs(OS.LINUX)
    void secondProxyTakesOverThePortWhileTheFirstDrains(String options) throws Exception {
        Rig.Running first = rig.server(options + " --reuse-port --status 127.0.0.1:0");
        SSLSocket old = rig.tls(rig.connect(first.port()), Tls.V13);
        Socket far = rig.accept();
        String again =
                "server --cert cert.pem --key key.pem --target 127.0.0.1:" + rig.target.getLocalPort() + " --listen "
                        + first.proxy().address() + " --status " + first.proxy().statusAddress() + " " + options;
        assertThatThrownBy(() -> rig.start(again)).hasMessageContaining("already in use");
        Rig.Running second = rig.start(again + " --reuse-port");
        first.drainInBackground();

        for (int i = 0; i < 8; i++) {
            assertThat(second.get("/healthz")).startsWith("HTTP/1.1 200");
            send(rig.tls(rig.connect(first.port()), Tls.V13), "new");
            expect(rig.accept(), "new");
        }
        send(old, "old");
        expect(far, "old");
        Rig.reset(far);
    }

    @ParameterizedTest
    @EnumSource(Transport.class)
    void clientsBeyondTheCapacityWaitTheirTurn(Transport wanted) throws Exception {
        Loops loops = rig.keep(new Loops(Transport.best(wanted == Transport.EPOLL)));
        BlockingQueue<Runnable> served = new LinkedBlockingQueue<>();
        Address any = new Address("127.0.0.1", 0);
        Listener listener = new Listener(
                new Listener.Binding(any, any.resolve().get(0), false),
                loops,
                loops.workers(),
                2,
                (socket, done) -> served.add(done),
                rig.keep(new Log(line -> {})));
        for (int i = 0; i < 3; i++) {
            rig.connect(((Address) listener.address()).port());
        }
        listener.start();
        Runnable first = served.take();
        served.take();
        assertThat(served.poll(100, TimeUnit.MILLISECONDS)).isNull();
        assertThat(listener.isAccepting()).isFalse();
        first.run();
        served.take().run();
        assertThat(listener.isAccepting()).isTrue();
    }

    @ParameterizedTest
    @CsvSource({"true, true", "true, false", "false, true", "false, false"})
    void peersEndDoesNotEmptyAPausedSocket(boolean epoll, boolean reset) throws Exception {
        Loops loops = rig.keep(new Loops(Transport.best(epoll)));
        DuplexChannel socket = loops.transport().newSocket(rig.target.getLocalSocketAddress());
        AtomicInteger read = new AtomicInteger();
        socket.config().setAutoRead(false).setRecvByteBufAllocator(new FixedRecvByteBufAllocator(1024));
        socket.pipeline().addLast(new SimpleChannelInboundHandler<ByteBuf>() {
            @Override
            protected void channelRead0(ChannelHandlerContext ctx, ByteBuf data) {
                read.addAndGet(data.readableBytes());
            }

            @Override
            public void exceptionCaught(ChannelHandlerContext ctx, Throwable theReset) {}
        });
        loops.workers().register(socket).sync();
        socket.connect(rig.target.getLocalSocketAddress()).sync();
        Socket peer = rig.accept();
        peer.setTcpNoDelay(true);
        peer.getOutputStream().write(new byte[16 * 1024]);
        peer.setSoLinger(reset, 0);
        peer.close();
        Thread.sleep(100);
        assertThat(read).hasValueLessThanOrEqualTo(1024);
        socket.config().setAutoRead(true);
        socket.closeFuture().sync();
        assertThat(read).hasValue(16 * 1024);
    }

    @Test
    void endOfOneLoopIsNoticed() throws Exception {
        Loops loops = rig.keep(new Loops(Transport.NIO));
        CountDownLatch noticed = new CountDownLatch(1);
        loops.whenAnyEnds(noticed::countDown);
        assertThat(noticed.getCount()).isOne();
        loops.workers().next().shutdownGracefully(0, 0, TimeUnit.SECONDS);
        assertThat(noticed.await(30, TimeUnit.SECONDS)).isTrue();
    }
}
