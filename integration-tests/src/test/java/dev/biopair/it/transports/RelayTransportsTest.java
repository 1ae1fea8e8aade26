package dev.biopair.it.transports;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.netty.relay.Relay;
import dev.biopair.netty.relay.RelayOutcome;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The relay on each of Netty's own event loops, between blocking sockets of the JDK. */
class RelayTransportsTest extends TransportTestBase {
    /** More than the kernel takes at once, so that a write has to wait. */
    private static final byte[] LARGE = Payloads.random(6 << 20, 22);

    private static final byte[] SMALL = Arrays.copyOf(LARGE, 300_000);

    /** It holds SMALL, and the kernel cannot grow it to hold LARGE. */
    private static final int SEND_BUFFER = 200_000;

    private final CountingAllocator allocator = new CountingAllocator();
    private Relay relay;
    private Socket far;

    private void relayTo(Bootstrap target, boolean tls) throws Exception {
        relay = Relay.to(
                target.option(ChannelOption.ALLOCATOR, allocator).option(ChannelOption.SO_SNDBUF, SEND_BUFFER));
        connect(channel -> {
            channel.config().setAllocator(allocator).setOption(ChannelOption.SO_SNDBUF, SEND_BUFFER);
            if (tls) {
                channel.pipeline().addLast(server(Tls.JDK13).build());
            }
            channel.pipeline().addLast(relay);
        });
        if (tls) {
            peer.startHandshake();
        }
    }

    private void relayOverTcp(boolean tls) throws Exception {
        try (ServerSocket target = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            target.setReceiveBufferSize(32 * 1024);
            target.setSoTimeout(20_000);
            relayTo(new Bootstrap().channel(transport.socket()).remoteAddress(target.getLocalSocketAddress()), tls);
            far = target.accept();
            far.setSoTimeout(20_000);
        }
    }

    @AfterEach
    void closeTheTarget() throws IOException {
        if (far != null) {
            far.close();
        }
    }

    @Test
    void aHalfClosedTargetInClearStillTakesALargeUpload() throws Exception {
        relayOverTcp(true);
        far.getOutputStream().write(SMALL);
        far.shutdownOutput();
        assertSame(peer.getInputStream().readAllBytes(), SMALL);
        Future<?> upload = sendAndEnd(peer, LARGE);
        Thread.sleep(100);
        assertSame(far.getInputStream().readAllBytes(), LARGE);
        upload.get();
        assertThat(outcome().cause()).isNull();
        assertThat(outcome().bytesFromClient()).isEqualTo(LARGE.length);
        assertThat(outcome().bytesFromTarget()).isEqualTo(SMALL.length);
    }

    @Test
    void aHalfClosedClientInClearStillTakesALargeReply() throws Exception {
        relayOverTcp(false);
        tcp.shutdownOutput();
        assertThat(far.getInputStream().read()).isEqualTo(-1);
        Future<?> reply = sendAndEnd(far, LARGE);
        Thread.sleep(100);
        assertSame(tcp.getInputStream().readAllBytes(), LARGE);
        reply.get();
        assertThat(outcome().cause()).isNull();
    }

    @Test
    void aLateReaderGetsTheDataAndThenTheReset() throws Exception {
        relayOverTcp(true);
        peer.getOutputStream().write(SMALL);
        tcp.shutdownOutput();
        Thread.sleep(250);
        assertSame(far.getInputStream().readNBytes(SMALL.length), SMALL);
        assertThatThrownBy(() -> far.getInputStream().read()).hasMessageContaining("reset");
        assertThat(outcome().ending()).isEqualTo(RelayOutcome.Ending.CLIENT_FAILED);
        assertThat(outcome().isCloseNotifyMissing()).isTrue();
    }

    @Test
    void theTargetsResetReachesTheClientAsOne() throws Exception {
        relayOverTcp(true);
        peer.getOutputStream().write(1);
        assertThat(far.getInputStream().read()).isEqualTo(1);
        far.getOutputStream().write(2);
        far.setSoLinger(true, 0);
        far.close();
        assertThat(peer.getInputStream().read()).isEqualTo(2);
        assertThatThrownBy(() -> peer.getInputStream().read()).hasMessageContaining("reset");
        assertThat(outcome().ending()).isEqualTo(RelayOutcome.Ending.TARGET_FAILED);
    }

    /** The relay's kernel holds all of the upload and its FIN, while nothing is taken from the relay. */
    @Test
    void aFinDoesNotMakeAPausedLegReadOn() throws Exception {
        relay = Relay.to((channel, never) -> never);
        Channel channel = connect(accepted -> {
            accepted.config().setAllocator(allocator).setOption(ChannelOption.SO_RCVBUF, 4 << 20);
            accepted.pipeline().addLast(relay);
        });
        int length = Math.min(LARGE.length, channel.config().getOption(ChannelOption.SO_RCVBUF) * 3 / 4);
        sendAndEnd(tcp, Arrays.copyOf(LARGE, length)).get(20, TimeUnit.SECONDS);
        letItRun(channel);
        relay.abort(new IOException("enough"));
        assertThat(outcome().bytesFromClient()).isLessThanOrEqualTo(256 * 1024).isLessThan(length);
    }

    @Test
    void aTargetOnADomainSocket(@TempDir Path directory) throws Exception {
        Path file = directory.resolve("target");
        try (ServerSocketChannel target = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
            target.bind(UnixDomainSocketAddress.of(file));
            relayTo(new Bootstrap().channel(transport.domainSocket()).remoteAddress(transport.address(file)), true);
            try (SocketChannel server = target.accept()) {
                Future<?> upload = sendAndEnd(peer, SMALL);
                assertSame(Channels.newInputStream(server).readAllBytes(), SMALL);
                upload.get();
                Future<byte[]> reply = other.submit(() -> peer.getInputStream().readAllBytes());
                server.write(ByteBuffer.wrap(SMALL));
                server.shutdownOutput();
                assertSame(reply.get(), SMALL);
            }
        }
        assertThat(outcome().cause()).isNull();
    }

    @Test
    void aClientOnADomainSocketHalfCloses(@TempDir Path directory) throws Exception {
        Path file = directory.resolve("relay");
        try (ServerSocket target = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            relay = Relay.to(new Bootstrap().channel(transport.socket()).remoteAddress(target.getLocalSocketAddress()));
            Channel listening = new ServerBootstrap()
                    .group(listener.group)
                    .channel(transport.domainListener())
                    .childHandler(new ChannelInitializer<>() {
                        @Override
                        protected void initChannel(Channel channel) {
                            channel.pipeline().addLast(relay);
                        }
                    })
                    .bind(transport.address(file))
                    .sync()
                    .channel();
            try (SocketChannel client = SocketChannel.open(UnixDomainSocketAddress.of(file))) {
                client.write(ByteBuffer.wrap(SMALL, 0, 1000));
                client.shutdownOutput();
                far = target.accept();
                assertThat(far.getInputStream().readAllBytes()).hasSize(1000);
                sendAndEnd(far, Arrays.copyOf(SMALL, 2000)).get();
                byte[] reply = Channels.newInputStream(client).readAllBytes();
                // Netty's other transports close a domain socket at its peer's FIN, so the reply is lost and that is
                // told.
                boolean halfCloses = transport == Transport.EPOLL;
                assertThat(reply).hasSize(halfCloses ? 2000 : 0);
                assertThat(outcome().ending())
                        .isEqualTo(halfCloses ? RelayOutcome.Ending.CLEAN : RelayOutcome.Ending.WRITE_TO_CLIENT_FAILED);
            } finally {
                listening.close().sync();
            }
        }
    }

    private RelayOutcome outcome() throws Exception {
        RelayOutcome outcome = relay.outcome().get(20, TimeUnit.SECONDS);
        Await.until("every buffer is released", () -> allocator.liveBuffers() == 0);
        return outcome;
    }

    private Future<?> sendAndEnd(Socket socket, byte[] data) {
        return other.submit(() -> {
            socket.getOutputStream().write(data);
            socket.shutdownOutput();
            return null;
        });
    }

    private static void assertSame(byte[] actual, byte[] expected) {
        assertThat(Arrays.mismatch(actual, expected)).as("the first difference").isEqualTo(-1);
    }
}
