package dev.biopair.netty.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.TruncationException;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.FramingCodec;
import dev.biopair.netty.codec.LengthFrameCodec;
import dev.biopair.netty.codec.WebSocketFrameCodec;
import dev.biopair.netty.relay.RelayOutcome.Ending;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.URI;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Each way in which a connection can end, as the peers and the outcome show it. */
class RelayEndingTest extends RelayTestBase {
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aMissingCloseNotifyIsACutUnlessItIsAllowed(boolean allowed) throws Exception {
        Relay relay = Relay.to(target).allowMissingCloseNotify(allowed);
        Socket socket = connect(tlsServer(), relay);
        SSLSocket client = shakeHands(socket);
        send(client, "request");
        socket.shutdownOutput();
        Socket far = accept();
        expect(far, "request");
        if (allowed) {
            expectEnd(far);
            send(far, "reply");
            far.close();
            expect(client, "reply");
            expectEnd(client);
            assertThat(outcomeOf(relay).cause()).isNull();
        } else {
            expectReset(far);
            assertThat(outcomeOf(relay).cause()).isInstanceOf(TruncationException.class);
        }
        assertThat(outcomeOf(relay).isCloseNotifyMissing()).isTrue();
    }

    @Test
    void aResetIsACutEvenWhereCloseNotifyMayBeMissing() throws Exception {
        Relay relay = Relay.to(target).allowMissingCloseNotify(true);
        Socket socket = connect(tlsServer(), relay);
        send(shakeHands(socket), "part");
        Socket far = accept();
        expect(far, "part");
        reset(socket);
        expectReset(far);
        assertThat(outcomeOf(relay).cause()).hasMessageContaining("reset");
    }

    @Test
    void tlsOnBothLegsCarriesAHalfClose() throws Exception {
        BioPairHandler.Builder tls = BioPairHandler.tlsClient(Tls.JDK13.client(), "localhost", 443);
        Relay relay = Relay.to(
                target.handler(initializer(channel -> channel.pipeline().addLast(tls.build()))));
        SSLSocket client = shakeHands(connect(tlsServer(), relay));
        send(client, "request");
        client.shutdownOutput();
        SSLSocket far = shakeHandsAsServer(accept());
        expect(far, "request");
        expectEnd(far);
        send(far, "reply");
        far.shutdownOutput();
        expect(client, "reply");
        expectEnd(client);
        assertThat(outcomeOf(relay)).hasToString("CLEAN, 7 bytes from the client and 5 from the target");
    }

    /** Two relays make a tunnel, whose middle has the given layers. */
    @ParameterizedTest
    @CsvSource({"length, 0", "websocket, 0", "length, 1", "websocket, 1", "none, 2"})
    void aTunnelCarriesACleanEndAndACut(String framing, int tlsLayers) throws Exception {
        SslContext clientContext = Tls.JDK13.client();
        int exit = loopback.listen(channel -> {
            addFraming(channel, framing, WebSocketFrameCodec.server("/"));
            for (int i = 0; i < tlsLayers; i++) {
                channel.pipeline().addLast(tlsServer());
            }
            channel.pipeline().addLast(Relay.to(target));
        });
        Bootstrap tunnel = new Bootstrap()
                .channel(NioSocketChannel.class)
                .remoteAddress(Loopback.HOST, exit)
                .handler(initializer(channel -> {
                    addFraming(channel, framing, WebSocketFrameCodec.client(URI.create("ws://localhost/")));
                    for (int i = 0; i < tlsLayers; i++) {
                        channel.pipeline()
                                .addLast(BioPairHandler.tlsClient(clientContext, "localhost", exit)
                                        .build());
                    }
                }));
        for (boolean clean : new boolean[] {true, false}) {
            Relay entry = Relay.to(tunnel);
            Socket client = connect(entry);
            send(client, "request");
            client.shutdownOutput();
            Socket far = accept();
            expect(far, "request");
            expectEnd(far);
            send(far, "reply");
            expect(client, "reply");
            if (clean) {
                far.close();
                expectEnd(client);
            } else {
                reset(far);
                expectReset(client);
            }
            assertThat(outcomeOf(entry).isClean()).isEqualTo(clean);
        }
    }

    private static void addFraming(Channel channel, String name, FramingCodec webSocket) {
        if (!name.equals("none")) {
            channel.pipeline().addLast(name.equals("length") ? new LengthFrameCodec() : webSocket);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"channel", "handler", "removal", "abort", "event loop"})
    void whateverTheApplicationDoesToEndItIsACut(String how) throws Exception {
        CompletableFuture<ChannelHandlerContext> between = new CompletableFuture<>();
        Relay relay = Relay.to(target);
        SSLSocket client = shakeHands(connect(
                tlsServer(),
                new ChannelInboundHandlerAdapter() {
                    @Override
                    public void handlerAdded(ChannelHandlerContext ctx) {
                        between.complete(ctx);
                    }
                },
                relay));
        Socket far = accept();
        send(far, "part");
        expect(client, "part");
        ChannelHandlerContext ctx = between.get();
        switch (how) {
            case "channel" -> ctx.channel().close().sync();
            case "handler" -> ctx.close().sync();
            case "removal" -> ctx.pipeline().remove(relay);
            case "abort" -> relay.abort(new IOException("enough"));
            default -> loopback.group().shutdownGracefully(0, 5, TimeUnit.SECONDS);
        }
        expectReset(client);
        expectReset(far);
        assertThat(outcomeOf(relay).isClean()).isFalse();
    }

    @Test
    void onlyAConnectionOnWhichNothingMovesIsIdle() throws Exception {
        Relay relay = Relay.to(target).idleTimeout(Duration.ofMillis(500));
        Socket client = connect(relay);
        Socket far = accept();
        for (int i = 0; i < 14; i++) {
            send(far, "x");
            expect(client, "x");
            Thread.sleep(50);
        }
        expectReset(client);
        expectReset(far);
        assertThat(outcomeOf(relay).ending()).isEqualTo(Ending.TIMED_OUT);
    }

    @Test
    @EnabledOnOs(OS.LINUX)
    void aPeerThatTakesDataFromTheKernelIsNotIdleUntilItStops() throws Exception {
        Relay relay = Relay.to(target).idleTimeout(Duration.ofSeconds(1));
        int port = loopback.listen(channel -> {
            channel.config().setOption(ChannelOption.SO_SNDBUF, 1 << 20);
            channel.pipeline().addLast(relay);
        });
        try (Socket client = new Socket()) {
            client.setReceiveBufferSize(4096);
            client.setSoTimeout(20_000);
            client.connect(new InetSocketAddress(InetAddress.getLoopbackAddress(), port));
            Socket far = accept();
            far.getOutputStream().write(new byte[192 * 1024]);
            for (int i = 0; i < 25; i++) {
                assertThat(client.getInputStream().readNBytes(4096)).hasSize(4096);
                Thread.sleep(100);
            }
            assertThat(relay.outcome().isDone()).isFalse();
            assertThat(outcomeOf(relay).ending()).isEqualTo(Ending.TIMED_OUT);
        }
    }

    @Test
    void aWriteThatAHandlerRefusesIsACut() throws Exception {
        Relay relay = Relay.to(target);
        Socket client = connect(
                new ChannelOutboundHandlerAdapter() {
                    @Override
                    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
                        ReferenceCountUtil.release(message);
                        promise.setFailure(new IllegalStateException("over the quota"));
                    }
                },
                relay);
        Socket far = accept();
        send(far, "reply");
        expectReset(client);
        expectReset(far);
        assertThat(outcomeOf(relay).ending()).isEqualTo(Ending.WRITE_TO_CLIENT_FAILED);
    }

    @Test
    void aDrainWaitsForConnectionsAndCutsThoseThatOutlastIt() throws Exception {
        RelayGroup group = new RelayGroup();
        int port = loopback.listen(channel -> channel.pipeline().addLast(group.add(Relay.to(target))));
        Socket finishing = connect(port);
        Socket finishingFar = accept();
        Socket lasting = connect(port);
        Socket lastingFar = accept();
        Future<Void> drained = group.drain(Duration.ofHours(1));

        send(finishingFar, "all");
        finishingFar.close();
        expect(finishing, "all");
        expectEnd(finishing);
        finishing.close();
        Await.until("one is left", () -> group.size() == 1);
        assertThat(drained.isDone()).isFalse();

        group.drain(Duration.ZERO).sync();
        expectReset(lasting);
        expectReset(lastingFar);
        assertThat(drained.isSuccess()).isTrue();

        Relay late = group.add(Relay.to(target));
        connectInVain(late);
        assertThat(outcomeOf(late).ending()).isEqualTo(Ending.ABORTED);
        assertNotDialled();
    }
}
