package dev.biopair.netty.relay;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslContext;
import dev.biopair.netty.codec.StartTls;
import dev.biopair.netty.relay.RelayOutcome.Ending;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Ports;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.string.StringDecoder;
import io.netty.handler.ssl.OptionalSslHandler;
import io.netty.handler.ssl.SniHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.util.Mapping;
import io.netty.util.concurrent.GlobalEventExecutor;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** When the relay dials, whom, and what it refuses. */
class RelayOpeningTest extends RelayTestBase {
    @Test
    void oneBootstrapServesManyConnectionsAndIsLeftAsItIs() throws Exception {
        String before = target.toString();
        int port = loopback.listen(channel -> channel.pipeline().addLast(tlsServer(), Relay.to(target)));
        for (int i = 0; i < 2; i++) {
            Socket socket = connect(port);
            assertNotDialled();
            SSLSocket client = shakeHands(socket);
            send(accept(), "the target speaks first");
            expect(client, "the target speaks first");
        }
        assertThat(target).hasToString(before);
    }

    @Test
    void aRouterMayAnswerLateAndFromAnotherThread() throws Exception {
        Promise<Bootstrap> choice = GlobalEventExecutor.INSTANCE.newPromise();
        Relay relay = Relay.to((channel, unused) -> choice);
        SSLSocket client = shakeHands(connect(tlsServer(), relay));
        send(client, "early");
        client.shutdownOutput();
        Thread.sleep(50);
        choice.setSuccess(target);
        Socket far = accept();
        expect(far, "early");
        expectEnd(far);
        far.close();
        expectEnd(client);
        assertThat(outcomeOf(relay).isClean()).isTrue();
    }

    @Test
    void aRouterSeesTheNameThatAnSniHandlerFound() throws Exception {
        Mapping<String, SslContext> contexts = name -> BioPairSslContext.wrap(SERVER);
        for (String name : List.of("known.example", "unknown.example")) {
            SniHandler sni = new SniHandler(contexts);
            Relay relay = Relay.to(channel -> sni.hostname().equals("known.example") ? target : null);
            SSLSocket client = shakeHands(connect(sni, relay), Tls.JDK13, name);
            if (name.equals("known.example")) {
                send(client, "hello");
                expect(accept(), "hello");
            } else {
                expectReset(client);
                assertThat(outcomeOf(relay).cause()).hasMessageContaining("no target was chosen");
            }
        }
    }

    @Test
    void anOptionalSslHandlerDecidesBeforeTheDial() throws Exception {
        SslContext context = BioPairSslContext.wrap(SERVER);
        int port = loopback.listen(
                channel -> channel.pipeline().addLast(new OptionalSslHandler(context), Relay.to(target)));
        Socket inClear = connect(port);
        assertNotDialled();
        send(inClear, "in clear");
        expect(accept(), "in clear");
        send(shakeHands(connect(port)), "under TLS");
        expect(accept(), "under TLS");
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "ping"})
    void tooFewBytesForAnOptionalSslHandlerAreACut(String text) throws Exception {
        Relay relay = Relay.to(target);
        Socket client = connect(new OptionalSslHandler(BioPairSslContext.wrap(SERVER)), relay);
        send(client, text);
        client.shutdownOutput();
        expectReset(client);
        assertThat(outcomeOf(relay).ending()).isEqualTo(Ending.CLIENT_FAILED);
    }

    @ParameterizedTest
    @CsvSource({"true, true", "true, false", "false, true", "false, false"})
    void aFailedPreambleResetsThePeerUnlessItHasAnswered(boolean answers, boolean closes) throws Exception {
        class Refusing extends ChannelInboundHandlerAdapter implements Preamble {
            @Override
            public void channelRead(ChannelHandlerContext ctx, Object message) throws IOException {
                ((ByteBuf) message).release();
                if (answers) {
                    ctx.writeAndFlush(Unpooled.buffer().writeByte('N'));
                }
                if (!closes) {
                    throw new IOException("refused");
                }
                ctx.close();
            }
        }
        Relay relay = Relay.to(target);
        Socket client = connect(new Refusing(), relay);
        send(client, "?");
        if (answers) {
            expect(client, "N");
            expectEnd(client);
        } else {
            expectReset(client);
        }
        assertThat(outcomeOf(relay).ending()).isEqualTo(Ending.CLIENT_FAILED);
    }

    @Test
    void aPreambleCanStartTlsButNotWithCleartextBehindTheRequest() throws Exception {
        class Agreeing extends ByteToMessageDecoder implements Preamble {
            @Override
            protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
                in.skipBytes(1);
                StartTls.server(ctx, Unpooled.buffer().writeByte('S'), tlsServer());
            }
        }
        Socket socket = connect(new Agreeing(), Relay.to(target));
        send(socket, "?");
        expect(socket, "S");
        send(shakeHands(socket), "hello");
        expect(accept(), "hello");

        Socket injecting = connect(new Agreeing(), Relay.to(target));
        send(injecting, "?injected");
        expectEnd(injecting);
        assertNotDialled();
    }

    @ParameterizedTest
    @ValueSource(strings = {"data", "FIN", "data and a reset"})
    void anEventLoopThatShutsDownEndsARelayWhoseRouterIsPending(String sent) throws Exception {
        CompletableFuture<Channel> asked = new CompletableFuture<>();
        CompletableFuture<ByteBuf> read = new CompletableFuture<>();
        Relay relay = Relay.to((channel, never) -> {
            asked.complete(channel);
            return never;
        });
        Socket client = connect(
                new ChannelInboundHandlerAdapter() {
                    @Override
                    public void channelRead(ChannelHandlerContext ctx, Object message) {
                        ctx.fireChannelRead(message);
                        read.complete((ByteBuf) message);
                    }
                },
                relay);
        SocketChannel accepted = (SocketChannel) asked.get(20, TimeUnit.SECONDS);
        if (sent.equals("FIN")) {
            client.shutdownOutput();
            Await.until("the FIN is read", accepted::isInputShutdown);
        } else {
            send(client, "early");
            read.get(20, TimeUnit.SECONDS);
        }
        if (sent.endsWith("reset")) {
            reset(client);
            Await.until("the client has gone", () -> accepted.pipeline().first() == null);
        }
        loopback.group().shutdownGracefully(0, 5, TimeUnit.SECONDS).sync();
        assertThat(outcomeOf(relay).isClean()).isFalse();
        if (read.isDone()) {
            assertThat(read.get().refCnt()).isZero();
        }
    }

    @Test
    void aTargetWhoseHandlersCannotBeAddedIsNeverConnected() throws Exception {
        target.handler(initializer(channel -> channel.pipeline().addLast(new ChannelInboundHandlerAdapter() {
            @Override
            public void handlerAdded(ChannelHandlerContext ctx) {
                throw new IllegalStateException("no engine");
            }
        })));
        assertDialFails(Relay.to(target), "handlerAdded() has thrown");
        target.handler(initializer(channel -> {
            throw new IllegalStateException("no context");
        }));
        assertDialFails(Relay.to(target), "the bootstrap's handler failed");
        assertNotDialled();
    }

    @Test
    void tlsThatIsAddedInFrontAfterTheRelayIsWaitedFor() throws Exception {
        Socket socket = connect(loopback.listen(
                channel -> channel.pipeline().addLast(Relay.to(target)).addFirst(tlsServer())));
        Thread.sleep(50);
        assertNotDialled();
        send(shakeHands(socket), "hello");
        expect(accept(), "hello");
    }

    @Test
    void aDecoderThatTheRelayReplacesHandsItsInputOver() throws Exception {
        Socket client = connect(new ByteToMessageDecoder() {
            @Override
            protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
                in.skipBytes(1);
                ctx.pipeline().replace(this, null, Relay.to(target));
            }
        });
        send(client, "?rest");
        client.shutdownOutput();
        Socket far = accept();
        expect(far, "rest");
        expectEnd(far);
    }

    @Test
    void aFailedHandshakeDialsNothingAndItsAlertArrives() throws Exception {
        Relay relay = Relay.to(target);
        Socket socket = connect(tlsServer(), relay);
        assertThatThrownBy(() -> shakeHands(socket, Tls.JDK12, "localhost")).hasMessageContaining("protocol_version");
        socket.close();
        assertThat(outcomeOf(relay).ending()).isEqualTo(Ending.CLIENT_FAILED);
        assertNotDialled();
    }

    @Test
    void aFailedDialIsACut() throws Exception {
        Relay relay = Relay.to(target.remoteAddress(InetAddress.getLoopbackAddress(), Ports.reserve()));
        expectReset(shakeHands(connect(tlsServer(), relay)));
        assertThat(outcomeOf(relay).ending()).isEqualTo(Ending.DIAL_FAILED);
        assertThat(outcomeOf(relay).cause()).isInstanceOf(ConnectException.class);
    }

    @Test
    void aTargetWithTheWrongNameIsACut() throws Exception {
        BioPairHandler.Builder tls = BioPairHandler.tlsClient(Tls.JDK13.client(), "other.example", 443);
        Relay relay = Relay.to(
                target.handler(initializer(channel -> channel.pipeline().addLast(tls.build()))));
        Socket client = connect(relay);
        Socket far = accept();
        assertThatThrownBy(() -> shakeHandsAsServer(far)).isInstanceOf(IOException.class);
        expectReset(client);
        far.close();
        assertThat(outcomeOf(relay).ending()).isEqualTo(Ending.TARGET_FAILED);
        assertThat(outcomeOf(relay).cause()).hasMessageContaining("other.example");
    }

    @Test
    void aBootstrapThatCannotWorkIsNamedInTheOutcome() throws Exception {
        assertDialFails(Relay.to(new Bootstrap().channel(NioSocketChannel.class)), "remoteAddress not set");
        assertDialFails(
                Relay.to(channel -> {
                    throw new IllegalStateException("no route");
                }),
                "no route");
        target.handler(new ChannelInboundHandlerAdapter());
        connect(Relay.to(target));
        accept();
        assertDialFails(Relay.to(target), "@Sharable");
    }

    private void assertDialFails(Relay relay, String why) throws Exception {
        expectReset(shakeHands(connect(tlsServer(), relay)));
        assertThat(outcomeOf(relay).ending()).isEqualTo(Ending.DIAL_FAILED);
        assertThat(outcomeOf(relay).cause()).hasMessageContaining(why);
    }

    @Test
    void aRouterThatNeverAnswersMeetsTheOpenTimeout() throws Exception {
        Relay relay = Relay.to((channel, never) -> never).openTimeout(Duration.ofMillis(100));
        expectReset(connect(relay));
        assertThat(outcomeOf(relay).cause())
                .isInstanceOf(TimeoutException.class)
                .hasMessage("open timeout after 100 ms");
    }

    @Test
    void cleartextThatAPreambleLetsThroughIsNeverPassedOn() throws Exception {
        class Leaky extends ChannelInboundHandlerAdapter implements Preamble {}
        Relay relay = Relay.to(target);
        send(connect(new Leaky(), relay), "injected");
        assertThat(outcomeOf(relay).cause()).hasMessageContaining("before the handshake or the preamble had ended");
        assertNotDialled();
    }

    @Test
    void pipelinesWhoseEndingsCannotBePassedOnAreRefusedByName() throws Exception {
        Relay onSslHandler = Relay.to(target);
        connectInVain(SERVER.newHandler(ByteBufAllocator.DEFAULT), onSslHandler);
        assertThat(outcomeOf(onSslHandler).cause()).hasMessageContaining("BioPairSslContext.wrap");

        EmbeddedChannel noSocket = new EmbeddedChannel();
        Relay onNoSocket = Relay.to(target);
        noSocket.pipeline().addLast(onNoSocket);
        noSocket.runPendingTasks();
        assertThatThrownBy(noSocket::checkException).hasMessageContaining("needs TLS on a");
        assertThat(outcomeOf(onNoSocket).isClean()).isFalse();
        assertNotDialled();
    }

    @Test
    void aMessageThatIsNoBufferIsACut() throws Exception {
        Relay relay = Relay.to(target);
        Socket client = connect(new StringDecoder(), relay);
        Socket far = accept();
        send(client, "text");
        expectReset(far);
        assertThat(outcomeOf(relay).cause()).hasMessageContaining("java.lang.String");
    }

    @Test
    void optionsAreCheckedAndCannotChangeLater() throws Exception {
        Relay relay = Relay.to(target);
        assertThatThrownBy(() -> relay.idleTimeout(Duration.ofSeconds(-1))).hasMessageContaining("idleTimeout");
        connect(relay.idleTimeout(Duration.ofSeconds(Long.MAX_VALUE)).openTimeout(Duration.ofSeconds(Long.MAX_VALUE)));
        accept();
        assertThatThrownBy(() -> relay.allowMissingCloseNotify(true)).isInstanceOf(IllegalStateException.class);
    }
}
