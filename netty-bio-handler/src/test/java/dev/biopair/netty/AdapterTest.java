package dev.biopair.netty;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.TruncationException;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelFuture;
import io.netty.handler.ssl.SslClosedEngineException;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeTimeoutException;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Each public method of {@link SslHandler} keeps its meaning on the adapter. */
class AdapterTest extends HandlerTestBase {
    private BioPairSslHandler clientAdapter;
    private BioPairSslHandler serverAdapter;

    private void joinAdapters(BioPairHandler.Builder clientBuilder, BioPairHandler.Builder serverBuilder) {
        clientAdapter = clientBuilder.build().asSslHandler();
        serverAdapter = serverBuilder.build().asSslHandler();
        join(clientAdapter, serverAdapter);
    }

    private void connectAdapters(BioPairHandler.Builder clientBuilder, BioPairHandler.Builder serverBuilder) {
        joinAdapters(clientBuilder, serverBuilder);
        link.pump();
        link.assertHandshakesSucceeded();
    }

    private void connectAdapters(Tls tls) {
        connectAdapters(client(tls), server(tls));
    }

    @EveryTls
    void isFoundAsAnSslHandlerWhileTheHandlerCarriesTheBytes(Tls tls) {
        connectAdapters(tls);
        link.assertDataFlows();

        assertThat(client.pipeline().get(SslHandler.class)).isSameAs(clientAdapter);
        assertThat(clientAdapter.handler()).isSameAs(clientTls);
        assertThat(clientTls.asSslHandler()).isSameAs(clientAdapter);
        assertThat(clientAdapter.engine()).isSameAs(clientTls.engine());
        assertThat(clientAdapter.engine().getSession().getProtocol()).isEqualTo(tls.protocol());
        assertThat(clientAdapter.applicationProtocol()).isNull();
        assertThat(clientTls.counters().plaintextWritten()).isEqualTo(4);
        assertThat(clientTls.counters().plaintextRead()).isEqualTo(4);
    }

    /** A new Netty may add a method whose inherited code would touch the superclass's unused state. */
    @Test
    void inheritsOnlyMethodsThatNeedNoTlsState() {
        Stream<String> inherited = Arrays.stream(BioPairSslHandler.class.getMethods())
                .filter(method -> method.getDeclaringClass() == SslHandler.class)
                .filter(method -> !Modifier.isStatic(method.getModifiers()))
                .map(Method::getName)
                .filter(name -> !name.matches("[gs]et\\w*Timeout(Millis)?"));

        assertThat(inherited).isSubsetOf("engine", "close", "bind", "connect", "deregister", "setWrapDataSize");
    }

    @EveryTls
    void tellsTheAlpnResult(Tls tls) {
        assumeTrue(NettyFeatures.configuresAlpn(tls));
        SslContext offers = Tls.build(tls.clientBuilder().applicationProtocolConfig(Tls.alpn("h2", "http/1.1")));
        SslContext picks = Tls.build(tls.serverBuilder(Identity.SERVER).applicationProtocolConfig(Tls.alpn("h2")));
        joinAdapters(client(offers), BioPairHandler.tlsServer(picks));
        assertThat(clientAdapter.applicationProtocol()).isNull();

        link.pump();

        assertThat(clientAdapter.applicationProtocol()).isEqualTo("h2");
        assertThat(serverAdapter.applicationProtocol()).isEqualTo("h2");
    }

    @Test
    void futuresExistBeforeItIsAdded() {
        SslHandler adapter = client(Tls.JDK13).build().asSslHandler();
        List<Object> heard = new ArrayList<>();
        adapter.handshakeFuture().addListener(done -> heard.add(done.getNow()));
        adapter.sslCloseFuture().addListener(done -> heard.add(done.getNow()));

        join(adapter, server(Tls.JDK13).build());
        assertThat(heard).isEmpty();
        link.pump();
        assertThat(heard).containsExactly(client);
        server.closeGracefully();
        link.pump();
        assertThat(heard).containsExactly(client, client);
    }

    @Test
    void handshakeFutureFailsWithTheRealCause() {
        SslContext distrustful = Tls.build(Tls.JDK13
                .clientBuilder()
                .trustManager(Identity.authority("another CA").certificate()));
        joinAdapters(client(distrustful), server(Tls.JDK13));
        link.pump();

        assertThat(clientAdapter.handshakeFuture().cause())
                .isInstanceOf(SSLHandshakeException.class)
                .isSameAs(onlyError(client));
        assertThat(serverAdapter.handshakeFuture().cause()).isInstanceOf(SSLException.class);
    }

    @EveryTls
    void sslCloseFutureFailsOnACut(Tls tls) {
        connectAdapters(tls);
        client.cut();
        assertThat(clientAdapter.sslCloseFuture().cause()).isInstanceOf(TruncationException.class);
    }

    @SuppressWarnings("deprecation")
    static Stream<Named<Function<SimChannel, ChannelFuture>>> outboundCloses() {
        Function<SimChannel, SslHandler> ssl = channel -> channel.pipeline().get(SslHandler.class);
        return Stream.of(
                Named.of("closeOutbound()", channel -> ssl.apply(channel).closeOutbound()),
                Named.of("closeOutbound(promise)", channel -> ssl.apply(channel).closeOutbound(channel.newPromise())),
                Named.of("close()", channel -> ssl.apply(channel).close()),
                Named.of("close(promise)", channel -> ssl.apply(channel).close(channel.newPromise())));
    }

    @ParameterizedTest
    @MethodSource("outboundCloses")
    void closeOutboundSendsCloseNotifyAndGoesOnReading(Function<SimChannel, ChannelFuture> closeOutbound) {
        connectAdapters(client(Tls.JDK13), server(Tls.JDK13).allowHalfClosure(true));
        ChannelFuture unflushed = client.write(client.buffer("last"));

        ChannelFuture closed = closeOutbound.apply(client);
        link.pump();
        server.send("answer");
        link.pump();

        assertThat(closed.isSuccess()).isTrue();
        assertThat(unflushed.isSuccess()).isTrue();
        assertThat(server.app.text()).isEqualTo("last");
        assertThat(serverAdapter.sslCloseFuture().isSuccess()).isTrue();
        assertThat(client.app.text()).isEqualTo("answer");
        assertThat(client.send("late").cause()).isInstanceOf(SslClosedEngineException.class);
        assertThat(client.isOpen()).isTrue();
    }

    @EveryTls
    void closingTheChannelFlushesFirst(Tls tls) {
        connectAdapters(tls);
        client.write(client.buffer("last"));

        assertThat(client.closeGracefully().isSuccess()).isTrue();
        link.pump();

        assertThat(server.app.text()).isEqualTo("last");
        assertThat(serverAdapter.sslCloseFuture().isSuccess()).isTrue();
    }

    @Test
    void disconnectSendsCloseNotify() {
        connectAdapters(Tls.JDK13);
        client.pipeline().lastContext().disconnect();
        link.pump();

        assertThat(client.isOpen()).isFalse();
        assertThat(serverAdapter.sslCloseFuture().isSuccess()).isTrue();
    }

    @Test
    void gettersShowTheBuildersTimeouts() {
        SslHandler adapter = client(Tls.JDK13)
                .handshakeTimeout(Duration.ofSeconds(7))
                .closeTimeout(Duration.ofSeconds(8))
                .build()
                .asSslHandler();

        assertThat(adapter.getHandshakeTimeoutMillis()).isEqualTo(7000);
        assertThat(adapter.getCloseNotifyFlushTimeoutMillis()).isEqualTo(8000);
        assertThat(adapter.getCloseNotifyReadTimeoutMillis()).isZero();
        assertThatThrownBy(() -> adapter.setHandshakeTimeoutMillis(-1)).isInstanceOf(IllegalArgumentException.class);
        assertThat(adapter.getHandshakeTimeoutMillis()).isEqualTo(7000);
    }

    @Test
    void setHandshakeTimeoutLimitsTheHandshake() {
        SslHandler adapter = client(Tls.JDK13).build().asSslHandler();
        adapter.setHandshakeTimeout(2, TimeUnit.SECONDS);
        SimChannel channel = channel(adapter);

        channel.advance(Duration.ofMillis(1999));
        assertThat(adapter.handshakeFuture().isDone()).isFalse();
        channel.advance(Duration.ofMillis(1));
        assertThat(adapter.handshakeFuture().cause()).isInstanceOf(SslHandshakeTimeoutException.class);
        assertThat(channel.isOpen()).isFalse();
    }

    @Test
    void setCloseNotifyFlushTimeoutLimitsAStalledClose() {
        connectAdapters(Tls.JDK13);
        clientAdapter.setCloseNotifyFlushTimeout(2, TimeUnit.SECONDS);
        client.stall();
        ChannelFuture closed = client.closeGracefully();

        client.advance(Duration.ofMillis(1999));
        assertThat(closed.isDone()).isFalse();
        client.advance(Duration.ofMillis(1));
        assertThat(closed.isSuccess()).isTrue();
    }

    @Test
    void theFlushTimeoutIsATotalUnlessAnOptionSaysOtherwise() {
        Map<Consumer<BioPairHandler.Builder>, Integer> secondsByOption = Map.of(
                builder -> {}, 3,
                builder -> builder.totalCloseTimeout(Duration.ofSeconds(7)), 7,
                builder -> builder.closeTimeout(Duration.ofSeconds(2)), 21,
                builder -> builder.sslHandlerDefaults(false), 21);
        secondsByOption.forEach((option, expected) -> {
            BioPairHandler.Builder builder = client(Tls.JDK13);
            option.accept(builder);
            connectAdapters(builder, server(Tls.JDK13));
            client.stall();
            client.send(new byte[1 << 20]);
            ChannelFuture closed = client.closeGracefully();
            int seconds = 0;
            for (; !closed.isDone(); seconds++) {
                client.allowWrite(52_000);
                client.advance(Duration.ofSeconds(1));
            }
            assertThat(seconds).isEqualTo(expected);
        });
    }

    @Test
    void withTheHandlersOwnDefaultsThePeersCloseClosesTheChannel() {
        for (boolean own : new boolean[] {false, true}) {
            connectAdapters(client(Tls.JDK13), server(Tls.JDK13).sslHandlerDefaults(!own));
            clientAdapter.closeOutbound();
            link.pump();
            assertThat(server.isOpen()).isEqualTo(!own);
        }
    }

    @Test
    void aCutInsideARecordIsRaisedOnlyIfCloseNotifyIsRequired() {
        for (boolean strict : new boolean[] {false, true}) {
            connectAdapters(client(Tls.JDK13), server(Tls.JDK13).requireCloseNotify(strict));
            client.send("hello");
            server.receive(client.takeSent(10));
            server.cut();
            assertThat(serverAdapter.sslCloseFuture().cause()).isInstanceOf(TruncationException.class);
            assertThat(server.app.errors).hasSize(strict ? 1 : 0);
        }
    }

    @Test
    void aServerThatHasNotAskedToReadGetsNoPlaintext() {
        autoRead = false;
        joinAdapters(client(Tls.JDK13), server(Tls.JDK13));
        client.send("with the last flight");
        link.pump();
        assertThat(server.app.text()).isEmpty();
        server.read();
        assertThat(server.app.text()).isEqualTo("with the last flight");
    }

    @Test
    void aCloseDuringTheHandshakeFailsWritesAsSslHandlerDoes() {
        joinAdapters(client(Tls.JDK13), server(Tls.JDK13));
        ChannelFuture written = server.send("early");
        server.closeGracefully();
        assertThat(written.cause()).isInstanceOf(SSLException.class);
        assertThat(serverAdapter.handshakeFuture().cause()).isInstanceOf(ClosedChannelException.class);
    }

    @Test
    void aServerThatHasFlushedReadsUntilTheFirstPlaintext() {
        autoRead = false;
        joinAdapters(client(Tls.JDK13), server(Tls.JDK13));
        server.send("greeting");
        client.send("request");
        link.pump();
        assertThat(server.app.text()).isEqualTo("request");
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void setCloseNotifyReadTimeoutWaitsForThePeer(boolean peerAnswers) {
        connectAdapters(client(Tls.JDK13), server(Tls.JDK13).sslHandlerDefaults(false));
        clientAdapter.setCloseNotifyReadTimeout(2, TimeUnit.SECONDS);
        ChannelFuture closed = client.closeGracefully();
        client.advance(Duration.ofMillis(1999));
        assertThat(closed.isDone()).isFalse();

        if (peerAnswers) {
            link.pump();
        } else {
            client.advance(Duration.ofMillis(1));
        }

        assertThat(closed.isSuccess()).isTrue();
        assertThat(clientAdapter.sslCloseFuture().isSuccess()).isEqualTo(peerAnswers);
    }

    @Test
    void renegotiatesWhereAllowed() {
        connectAdapters(
                client(Tls.JDK12).allowRenegotiation(true), server(Tls.JDK12).allowRenegotiation(true));
        Promise<Channel> promise = client.eventLoop().newPromise();

        assertThat(clientAdapter.renegotiate(promise)).isSameAs(promise);
        assertThat(promise.isDone()).isFalse();
        link.pump();

        assertThat(promise.getNow()).isSameAs(client);
        link.assertDataFlows();
    }

    @Test
    void renegotiateFailsWhereNotAllowedAndTheConnectionGoesOn() {
        connectAdapters(client(Tls.JDK12).allowRenegotiation(false), server(Tls.JDK12));
        assertThat(clientAdapter.renegotiate().cause()).hasMessageContaining("not allowed");
        link.assertDataFlows();
    }

    @Test
    void renegotiateUpdatesTheKeysUnderTls13() {
        connectAdapters(Tls.JDK13);
        assertThat(clientAdapter.renegotiate().isSuccess()).isTrue();
        assertThat(recordLengths(client.takeSent())).hasSize(1);
    }

    @Test
    void renegotiateNeedsAPipeline() {
        SslHandler adapter = client(Tls.JDK13).build().asSslHandler();
        assertThatThrownBy(adapter::renegotiate).isInstanceOf(IllegalStateException.class);
    }

    @Test
    void removalFailsWhatIsOpenAndReleasesTheEngine() {
        SslHandler adapter = client(new Tls(Engine.TCNATIVE, Tls.V13)).build().asSslHandler();
        SimChannel channel = channel(adapter);
        ChannelFuture queued = channel.send("early");

        channel.pipeline().remove(SslHandler.class);

        assertThat(adapter.handshakeFuture().cause()).isInstanceOf(SSLHandshakeException.class);
        assertThat(adapter.sslCloseFuture().cause()).isInstanceOf(SSLException.class);
        assertThat(queued.cause()).isInstanceOf(ChannelException.class);
        assertThat(ReferenceCountUtil.refCnt(adapter.engine())).isZero();
    }

    @Test
    void stopTakesTheAdapterOutOfThePipeline() {
        connectAdapters(client(Tls.JDK13), server(Tls.JDK13));
        clientTls.stop();
        serverTls.stop();
        link.pump();

        assertThat(client.pipeline().get(SslHandler.class)).isNull();
        client.send("clear");
        assertThat(client.takeSent()).asString(US_ASCII).isEqualTo("clear");
    }

    @Test
    void withoutAutoReadItReadsOnlyWhenAsked() {
        autoRead = false;
        connectAdapters(Tls.JDK12);
        client.send("ping");
        link.pump();
        assertThat(server.app.text()).isEmpty();

        server.read();
        link.pump();
        assertThat(server.app.text()).isEqualTo("ping");
    }

    @Test
    void passesOnEventsAndErrorsOfOthers() {
        connectAdapters(Tls.JDK13);
        IOException error = new IOException("from the transport");
        client.pipeline().fireUserEventTriggered("event").fireExceptionCaught(error);

        assertThat(client.app.events).endsWith("event");
        assertThat(client.app.errors).containsExactly(error);
    }

    @Test
    void theHandlerAndItsAdapterCannotBothBeAdded() {
        connectAdapters(Tls.JDK13);
        SimChannel second = channel(clientTls);

        assertThat(second.app.errors)
                .singleElement()
                .satisfies(error -> assertThat(error).rootCause().hasMessageContaining("not both"));
        link.assertDataFlows();
    }
}
