package dev.biopair.netty;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.Tls;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.DelegatingSslContext;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.ReferenceCountUtil;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class SslContextWrapTest extends HandlerTestBase {
    private static SslContext wrappedServer(Tls tls) {
        return BioPairSslContext.wrap(serverContext(tls));
    }

    private SslHandler serverHandler(Tls tls) {
        return wrappedServer(tls).newHandler(allocator);
    }

    private void assertOursCarriesData() {
        link.pump();
        link.assertHandshakesSucceeded();
        link.assertDataFlows();
        assertThat(clientTls.counters().plaintextRead()).isEqualTo(4);
        assertThat(serverTls.counters().plaintextRead()).isEqualTo(4);
    }

    @EveryTls
    void newHandlerGivesTheAdapter(Tls tls) {
        int port = newPort();
        join(BioPairSslContext.wrap(clientContext(tls)).newHandler(allocator, "localhost", port), serverHandler(tls));

        assertOursCarriesData();
        assertThat(clientTls.engine().getPeerHost()).isEqualTo("localhost");
        assertThat(clientTls.engine().getPeerPort()).isEqualTo(port);
    }

    @ParameterizedTest
    @EnumSource(names = {"JDK", "TCNATIVE"})
    void theFormsWithAnExecutorRunTasksOnItRatherThanOnThatOfTheOptions(Engine engine) {
        Tls tls = new Tls(engine, Tls.V13);
        AtomicInteger clientTasks = new AtomicInteger();
        AtomicInteger serverTasks = new AtomicInteger();
        AtomicInteger optionTasks = new AtomicInteger();
        Consumer<BioPairHandler.Builder> options = builder -> builder.taskExecutor(counting(optionTasks));
        join(
                BioPairSslContext.wrap(clientContext(tls), options)
                        .newHandler(allocator, "localhost", newPort(), counting(clientTasks)),
                BioPairSslContext.wrap(serverContext(tls), options).newHandler(allocator, counting(serverTasks)));

        assertOursCarriesData();
        assertThat(clientTasks).hasPositiveValue();
        assertThat(serverTasks).hasPositiveValue();
        assertThat(optionTasks).hasValue(0);
    }

    private static Executor counting(AtomicInteger count) {
        return task -> {
            count.incrementAndGet();
            task.run();
        };
    }

    @EveryTls
    void keepsHostNameCheckingOn(Tls tls) {
        assumeTrue(NettyFeatures.contextsCheckHostNames(), "this Netty's contexts check no host names");
        SslContext checking =
                BioPairSslContext.wrap(Tls.build(tls.clientBuilder().endpointIdentificationAlgorithm("HTTPS")));

        join(checking.newHandler(allocator, "localhost", newPort()), serverHandler(tls));
        assertOursCarriesData();

        join(checking.newHandler(allocator, "other.example", newPort()), serverHandler(tls));
        link.pump();
        assertThat(clientTls.handshakeFuture().cause()).isInstanceOf(tls.refusal());

        join(checking.newHandler(allocator, "other.example", newPort(), Runnable::run), serverHandler(tls));
        link.pump();
        assertThat(clientTls.handshakeFuture().cause()).isInstanceOf(tls.refusal());
    }

    @EveryTls
    void keepsHostNameCheckingOffUnlessAnOptionTurnsItOn(Tls tls) {
        SslContext lax = Tls.build(NettyFeatures.withoutHostNameCheck(tls.clientBuilder()));

        join(BioPairSslContext.wrap(lax).newHandler(allocator, "other.example", newPort()), serverHandler(tls));
        assertOursCarriesData();

        SslContext strict = BioPairSslContext.wrap(lax, builder -> builder.verifyHostName(true));
        join(strict.newHandler(allocator, "other.example", newPort()), serverHandler(tls));
        link.pump();
        assertThat(clientTls.handshakeFuture().cause()).isInstanceOf(tls.refusal());
    }

    @EveryTls
    void keepsTheDemandForAClientCertificate(Tls tls) {
        SslContext demanding = Tls.build(tls.serverBuilder(Identity.SERVER).clientAuth(ClientAuth.REQUIRE));
        join(client(tls).build(), BioPairSslContext.wrap(demanding).newHandler(allocator));
        link.pump();

        assertThat(serverTls.handshakeFuture().cause()).isInstanceOf(SSLException.class);
    }

    @EveryTls
    void startTlsSendsTheFirstFlushInClear(Tls tls) {
        server = channel(BioPairSslContext.wrap(serverContext(tls), builder -> builder.startTls(true))
                .newHandler(allocator));
        server.write(server.buffer("220 "));
        server.send("go ahead\r\n");
        assertThat(server.takeSent()).asString(US_ASCII).isEqualTo("220 go ahead\r\n");

        client = channel(clientContext(tls).newHandler(allocator, "localhost", newPort()));
        link = new Link(client, server).pump();

        link.assertHandshakesSucceeded();
        link.assertDataFlows();
    }

    @Test
    void optionsReachEveryHandlerAndWrappingAgainReplacesThem() {
        SslContext once = BioPairSslContext.wrap(
                serverContext(Tls.JDK13), builder -> builder.handshakeTimeout(Duration.ofSeconds(1)));
        SslContext twice = BioPairSslContext.wrap(once, builder -> builder.closeTimeout(Duration.ofSeconds(2)));

        assertThat(once.newHandler(allocator).getHandshakeTimeoutMillis()).isEqualTo(1000);
        assertThat(once.newHandler(allocator).getHandshakeTimeoutMillis()).isEqualTo(1000);
        assertThat(twice.newHandler(allocator).getHandshakeTimeoutMillis()).isEqualTo(10_000);
        assertThat(twice.newHandler(allocator).getCloseNotifyFlushTimeoutMillis())
                .isEqualTo(2000);
    }

    @Test
    void aBadOptionFailsAtOnce() {
        assertThatThrownBy(() -> BioPairSslContext.wrap(serverContext(Tls.JDK13), builder -> builder.bufferSize(-1)))
                .isInstanceOf(IllegalArgumentException.class)
                .hasMessageContaining("bufferSize");
    }

    @Test
    void keepsWhatADelegatingContextSetsOnItsHandlers() {
        SslContext tuned = new DelegatingSslContext(serverContext(Tls.JDK13)) {
            @Override
            protected void initEngine(SSLEngine engine) {
                engine.setNeedClientAuth(true);
            }

            @Override
            protected void initHandler(SslHandler handler) {
                super.initHandler(handler);
                handler.setHandshakeTimeoutMillis(11);
                handler.setCloseNotifyFlushTimeoutMillis(22);
                handler.setCloseNotifyReadTimeoutMillis(33);
            }
        };
        SslHandler adapter = BioPairSslContext.wrap(tuned).newHandler(allocator);

        assertThat(adapter.engine().getNeedClientAuth()).isTrue();
        assertThat(adapter.getHandshakeTimeoutMillis()).isEqualTo(11);
        assertThat(adapter.getCloseNotifyFlushTimeoutMillis()).isEqualTo(22);
        assertThat(adapter.getCloseNotifyReadTimeoutMillis()).isEqualTo(33);
    }

    @Test
    void whatADelegatingContextHangsOnItsHandlersFuturesStillRuns() {
        SslContext refusing = new DelegatingSslContext(serverContext(Tls.JDK13)) {
            @Override
            protected void initEngine(SSLEngine engine) {}

            @Override
            protected void initHandler(SslHandler handler) {
                handler.handshakeFuture().addListener(done -> server.close());
            }
        };
        join(client(Tls.JDK13).build(), BioPairSslContext.wrap(refusing).newHandler(allocator));
        link.pump();
        assertThat(server.isOpen()).isFalse();
    }

    @Test
    void aDelegatingContextAroundItStillGivesTheAdapter() {
        SslContext outer = new DelegatingSslContext(wrappedServer(Tls.JDK13)) {
            @Override
            protected void initEngine(SSLEngine engine) {
                engine.setWantClientAuth(true);
            }
        };
        join(client(Tls.JDK13).build(), outer.newHandler(allocator));

        assertOursCarriesData();
        assertThat(serverTls.engine().getWantClientAuth()).isTrue();
    }

    @Test
    void releasesTheEngineIfTheOptionsThrow() {
        List<SSLEngine> engines = new ArrayList<>();
        SslContext watched = new DelegatingSslContext(serverContext(new Tls(Engine.TCNATIVE, Tls.V13))) {
            @Override
            protected void initEngine(SSLEngine engine) {
                engines.add(engine);
            }
        };
        AtomicInteger size = new AtomicInteger();
        SslContext wrapped = BioPairSslContext.wrap(watched, builder -> builder.bufferSize(size.get()));
        size.set(-1);

        assertThatThrownBy(() -> wrapped.newHandler(allocator)).isInstanceOf(IllegalArgumentException.class);
        assertThat(engines).isNotEmpty().allMatch(engine -> ReferenceCountUtil.refCnt(engine) == 0);
    }

    @Test
    @SuppressWarnings("deprecation")
    void answersAsTheWrappedContextDoes() {
        SslContext stock = Tls.build(Tls.JDK13
                .clientBuilder()
                .applicationProtocolConfig(Tls.alpn("h2"))
                .sessionCacheSize(12)
                .sessionTimeout(34));
        SslContext wrapped = BioPairSslContext.wrap(stock);

        assertThat(wrapped.isClient()).isTrue();
        assertThat(wrappedServer(Tls.JDK13).isServer()).isTrue();
        assertThat(wrapped.cipherSuites()).isEqualTo(stock.cipherSuites());
        assertThat(wrapped.sessionCacheSize()).isEqualTo(12);
        assertThat(wrapped.sessionTimeout()).isEqualTo(34);
        assertThat(wrapped.sessionContext()).isSameAs(stock.sessionContext());
        assertThat(wrapped.applicationProtocolNegotiator().protocols()).containsExactly("h2");
        assertThat(wrapped.newEngine(allocator).getEnabledProtocols()).containsExactly(Tls.V13);
        assertThat(wrapped.newEngine(allocator, "localhost", 1).getPeerHost()).isEqualTo("localhost");
    }

    @Test
    void theBuildersAcceptAWrappedContext() {
        join(
                client(BioPairSslContext.wrap(clientContext(Tls.JDK13))),
                BioPairHandler.tlsServer(wrappedServer(Tls.JDK13)));
        assertOursCarriesData();
    }
}
