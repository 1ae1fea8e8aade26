package dev.biopair.proxy;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.SocketChannel;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

/** Epoll can hand over a whole receive buffer, and the end behind it, before the target is dialled. */
class EarlyDataTest extends RigTestBase {
    private static final int PIECE = 160 * 1024;

    @Test
    void endWaitsBehindMoreEarlyDataThanOneFlushTakes() throws Exception {
        EventLoopGroup group = Transport.NIO.newGroup();
        rig.keep(() -> group.shutdownGracefully(0, 5, TimeUnit.SECONDS).sync());
        SocketChannel accepted = Transport.NIO.newSocket();
        group.register(accepted).sync();
        accepted.connect(rig.target.getLocalSocketAddress()).sync();
        rig.accept();

        // In this framing a leg can be made ready without a handshake.
        Role role = new ServerRole(Framing.POSTGRES, "/", false);
        Address target = Address.of(rig.target.getLocalSocketAddress());
        Dialer dialer = rig.keep(new Dialer(target, () -> List.of(Rig.LOOPBACK), Transport.NIO, Duration.ZERO));
        Route route = new Route(role, null, dialer, Duration.ZERO, Duration.ZERO);
        byte[] data = Rig.payload(3 * PIECE);
        accepted.eventLoop()
                .submit(() -> {
                    new Relay(accepted, route, ended -> {}).start();
                    ChannelHandlerContext framing = accepted.pipeline().firstContext();
                    framing.fireUserEventTriggered(Leg.Event.CLEARTEXT);
                    for (int offset = 0; offset < data.length; offset += PIECE) {
                        framing.fireChannelRead(Unpooled.wrappedBuffer(data, offset, PIECE));
                    }
                    framing.fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
                })
                .sync();

        assertThat(Arrays.mismatch(rig.accept().getInputStream().readAllBytes(), data))
                .isEqualTo(-1);
    }
}
