package dev.biopair.proxy.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.proxy.keys.AllowedNames;
import dev.biopair.proxy.keys.Ciphers;
import dev.biopair.proxy.keys.Contexts;
import dev.biopair.proxy.keys.Password;
import dev.biopair.proxy.keys.TlsFiles;
import dev.biopair.proxy.keys.TlsPolicy;
import dev.biopair.proxy.keys.TlsVersion;
import dev.biopair.proxy.net.Address;
import dev.biopair.proxy.net.Dialer;
import dev.biopair.proxy.net.KeepAlive;
import dev.biopair.proxy.net.Transport;
import dev.biopair.proxy.report.Log;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.DuplexChannel;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

/** Data, and the end behind it, can come before the target is dialled. */
class EarlyDataTest extends RigTestBase {
    private static final int PIECE = 160 * 1024;

    @Test
    void endWaitsBehindMoreEarlyDataThanOneFlushTakes() throws Exception {
        EventLoopGroup group = Transport.NIO.newGroup("test", 1);
        rig.keep(() -> group.shutdownGracefully(0, 5, TimeUnit.SECONDS).sync());
        DuplexChannel accepted = Transport.NIO.newSocket(rig.target.getLocalSocketAddress());
        group.register(accepted).sync();
        accepted.connect(rig.target.getLocalSocketAddress()).sync();
        rig.accept();

        // In this framing a leg can be made ready without a handshake.
        Role role = new ServerRole(Framing.POSTGRES, "/", false);
        Address target = Address.of(rig.target.getLocalSocketAddress());
        Dialer dialer = rig.keep(
                new Dialer(target, () -> List.of(rig.target.getLocalSocketAddress()), Transport.NIO, Duration.ZERO));
        Log log = rig.keep(new Log(line -> {}));
        TlsFiles files =
                new TlsFiles(List.of(rig.certificate), List.of(rig.key), null, List.of(), new Password(null, ""));
        TlsPolicy policy = new TlsPolicy(
                null, List.of(), TlsVersion.V1_2, Ciphers.DEFAULT, AllowedNames.ALL, TlsPolicy.Tcnative.NEVER);
        Contexts contexts = rig.keep(new Contexts(files, policy, log));
        Route route = new Route(
                role, contexts, dialer, Duration.ZERO, Duration.ZERO, new KeepAlive(null), false, false, false);
        byte[] data = Rig.payload(3 * PIECE);
        accepted.eventLoop()
                .submit(() -> {
                    new Relay(accepted, route, new Statistics(), log, ended -> {}).start();
                    ChannelHandlerContext framing = accepted.pipeline().context(PostgresOpening.class);
                    framing.fireUserEventTriggered(Handshake.Event.CLEARTEXT);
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
