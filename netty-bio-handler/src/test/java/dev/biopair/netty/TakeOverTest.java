package dev.biopair.netty;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.TlsFilter;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.ResumptionRecorder;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.RecvByteBufAllocator;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.ssl.SniHandler;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.handler.ssl.SslHandshakeTimeoutException;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.security.cert.CertificateException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import javax.net.ssl.SSLEngine;
import org.junit.jupiter.api.Test;

/** However and whenever a host adds its SslHandler, ours takes its place and nothing that it was given is lost. */
class TakeOverTest extends HandlerTestBase {
    private static SslHandler stockClient(Tls tls) {
        return new SslHandler(clientContext(tls).newEngine(ByteBufAllocator.DEFAULT, "localhost", newPort()));
    }

    private static SslHandler stockServer(Tls tls) {
        return new SslHandler(serverContext(tls).newEngine(ByteBufAllocator.DEFAULT));
    }

    private void assertOursCarriesData(SimChannel... switched) {
        link.pump();
        link.assertHandshakesSucceeded();
        link.assertDataFlows();
        for (SimChannel side : switched) {
            assertThat(side.pipeline().get(SslHandler.class)).isInstanceOf(BioPairSslHandler.class);
            assertThat(BioPairHandler.find(side.pipeline()).counters().plaintextRead())
                    .isEqualTo(side.app.size());
            assertThat(side.pipeline().get(Lookout.class)).isNull();
            assertThat(side.app.events(SslCloseCompletionEvent.class)).isEmpty();
        }
    }

    @EveryTls
    void aHandlerThatIsThereIsReplacedAtOnceAndItsFuturesStillTellTheTruth(Tls tls) {
        SslHandler stock = stockClient(tls);
        join(stock, stockServer(tls));
        String name = client.pipeline().context(stock).name();
        List<Object> heard = new ArrayList<>();
        stock.handshakeFuture().addListener(done -> heard.add(done.getNow()));
        stock.sslCloseFuture().addListener(done -> heard.add(done.getNow()));

        assertThat(BioPairSslHandler.takeOver(client.pipeline()).getNow())
                .isSameAs(client.pipeline().get(name));
        BioPairSslHandler.takeOver(server.pipeline());
        assertThat(heard).isEmpty();
        assertOursCarriesData(client, server);
        assertThat(heard).containsExactly(client);

        server.closeGracefully();
        link.pump();
        assertThat(heard).containsExactly(client, client);
        assertThat(ReferenceCountUtil.refCnt(stock.engine())).isNotPositive();
    }

    @EveryTls
    void aHandlerThatIsAddedLaterIsReplacedBeforeItsHandshakeEnds(Tls tls) {
        for (boolean first : new boolean[] {false, true}) {
            join(new ChannelDuplexHandler(), new ChannelDuplexHandler());
            BioPairSslHandler.takeOver(client.pipeline());
            BioPairSslHandler.takeOver(server.pipeline());
            for (Map.Entry<SimChannel, SslHandler> side :
                    Map.of(client, stockClient(tls), server, stockServer(tls)).entrySet()) {
                if (first) {
                    side.getKey().pipeline().addFirst(side.getValue());
                } else {
                    side.getKey().pipeline().addBefore("app", null, side.getValue());
                }
            }
            assertOursCarriesData(client, server);
        }
    }

    @EveryTls
    void aClientsHandlerThatIsAddedInFrontOfAQuietConnectionIsReplaced(Tls tls) throws Exception {
        Sockets sockets = new Sockets();
        try {
            CompletableFuture<Future<BioPairSslHandler>> result = new CompletableFuture<>();
            Channel channel = sockets.connect(
                    sockets.listen(accepted -> accepted.pipeline().addLast(stockServer(tls))),
                    dialled -> result.complete(BioPairSslHandler.takeOver(dialled.pipeline())));
            // Lets the tasks that the activation queued run first.
            channel.eventLoop().submit(() -> {}).sync();
            SslHandler stock = stockClient(tls);
            channel.eventLoop().submit(() -> channel.pipeline().addFirst(stock)).sync();

            assertThat(result.get().get(30, TimeUnit.SECONDS).handshakeFuture().get(30, TimeUnit.SECONDS))
                    .isSameAs(channel);
            assertThat(channel.config().<RecvByteBufAllocator>getRecvByteBufAllocator())
                    .isInstanceOf(AdaptiveRecvByteBufAllocator.class);
        } finally {
            sockets.shutDown();
        }
    }

    @EveryTls
    void theHandlerThatAnSniHandlerAddsIsReplaced(Tls tls) {
        for (boolean async : new boolean[] {false, true}) {
            Queue<Runnable> lookups = new ArrayDeque<>();
            join(stockClient(tls), new SniHandler((String name, Promise<SslContext> promise) -> {
                Executor lookup = async ? lookups::add : Runnable::run;
                lookup.execute(() -> promise.setSuccess(serverContext(tls)));
                return promise;
            }));
            BioPairSslHandler.takeOver(server.pipeline());
            link.pump(100);
            lookups.forEach(Runnable::run);
            assertOursCarriesData(server);
        }
    }

    @EveryTls
    void queuedWritesAndHalfARecordCarryOver(Tls tls) {
        join(stockClient(tls), stockServer(tls));
        ChannelFuture early = client.send("early ");
        Link.move(client, server, 20);
        BioPairSslHandler.takeOver(client.pipeline());
        BioPairSslHandler.takeOver(server.pipeline());
        assertOursCarriesData(client, server);
        assertThat(early.isSuccess()).isTrue();
        assertThat(server.app.text()).isEqualTo("early ping");
    }

    @Test
    void startTlsTheExecutorAndTheTimeoutsCarryOver() {
        Queue<Runnable> tasks = new ArrayDeque<>();
        SslHandler stock = new SslHandler(serverContext(Tls.JDK13).newEngine(allocator), true, tasks::add);
        stock.setHandshakeTimeoutMillis(11_000);
        stock.setCloseNotifyFlushTimeoutMillis(22);
        stock.setCloseNotifyReadTimeoutMillis(33);
        join(stockClient(Tls.JDK13), stock);
        server.write(server.buffer("220 "));
        SslHandler ours = BioPairSslHandler.takeOver(server.pipeline()).getNow();
        server.send("go");
        assertThat(server.takeSent()).asString(US_ASCII).isEqualTo("220 go");
        assertThat(List.of(
                        ours.getHandshakeTimeoutMillis(),
                        ours.getCloseNotifyFlushTimeoutMillis(),
                        ours.getCloseNotifyReadTimeoutMillis()))
                .containsExactly(11_000L, 22L, 33L);

        assertThat(link.pump()).satisfies(waiting -> assertThat(tasks).isNotEmpty());
        for (; !tasks.isEmpty(); link.pump()) {
            tasks.remove().run();
        }
        assertOursCarriesData(server);
    }

    @Test
    void aTaskThatIsUnderWayEndsFirst() {
        Queue<Runnable> tasks = new ArrayDeque<>();
        join(stockClient(Tls.JDK13), new SslHandler(serverContext(Tls.JDK13).newEngine(allocator), tasks::add));
        link.pump();
        assertThat(BioPairSslHandler.takeOver(server.pipeline()).isDone()).isFalse();
        for (; !tasks.isEmpty(); link.pump()) {
            tasks.remove().run();
            server.runPendingTasks();
        }
        assertOursCarriesData(server);
    }

    @Test
    void aHandshakeTimeoutThatIsRunningIsToldOnce() {
        SslHandler stock = stockClient(Tls.JDK13);
        client = channel(stock);
        client.advance(Duration.ofSeconds(6));
        SslHandler ours = BioPairSslHandler.takeOver(client.pipeline()).getNow();
        client.advance(Duration.ofSeconds(4));
        assertThat(ours.handshakeFuture().cause()).isInstanceOf(SslHandshakeTimeoutException.class);
        assertThat(client.app.events(SslHandshakeCompletionEvent.class)).hasSize(1);
        assertThat(client.isOpen()).isFalse();
    }

    @EveryTls
    void theHostsChoiceOfANameCheckStays(Tls tls) {
        SslContext lax = Tls.build(NettyFeatures.withoutHostNameCheck(tls.clientBuilder()));
        for (boolean check : new boolean[] {false, true}) {
            SSLEngine engine = lax.newEngine(allocator, "other.example", newPort());
            new TlsFilter(engine).setVerifyHostName(check);
            SslHandler stock = new SslHandler(engine);
            join(stock, stockServer(tls));
            BioPairSslHandler.takeOver(client.pipeline());
            link.pump();
            assertThat(stock.handshakeFuture().isSuccess()).isEqualTo(!check);
        }
    }

    @Test
    void aResumedSessionIsStillChecked() {
        assumeTrue(NettyFeatures.hasResumableTrustManagers());
        ResumptionRecorder trust = ResumptionRecorder.create();
        trust.refusal = new CertificateException("revoked since");
        SslContext context = Tls.build(Tls.JDK12.clientBuilder().trustManager(trust));
        for (boolean resumed : new boolean[] {false, true}) {
            SslHandler stock = context.newHandler(allocator, "localhost", 443);
            join(stock, stockServer(Tls.JDK12));
            assertThat(BioPairSslHandler.takeOver(client.pipeline()).isSuccess())
                    .isTrue();
            link.pump();
            assertThat(stock.handshakeFuture().isSuccess()).isEqualTo(!resumed);
        }
    }

    @Test
    void aHandlerThatCannotBeReplacedStaysAndTheReasonIsGiven() {
        join(new SslHandler(stockClient(Tls.JDK13).engine()) {}, stockServer(Tls.JDK13));
        assertThat(BioPairSslHandler.takeOver(client.pipeline()).cause())
                .hasMessageContaining("own code would be lost");
        link.pump();
        assertThat(BioPairSslHandler.takeOver(server.pipeline()).cause()).hasMessageContaining("already ended");
        link.assertHandshakesSucceeded();
        link.assertDataFlows();
        assertThat(BioPairHandler.find(client.pipeline())).isNull();
    }

    @Test
    void aSubclassThatOnlyAddsToChannelActiveIsReplacedOnceThatHasRun() {
        AtomicBoolean connected = new AtomicBoolean();
        EmbeddedChannel dialling = new EmbeddedChannel() {
            @Override
            public boolean isActive() {
                return connected.get() && super.isActive();
            }
        };
        ActivationListener stock = new ActivationListener();
        dialling.pipeline().addLast(stock);
        Future<BioPairSslHandler> result = BioPairSslHandler.takeOver(dialling.pipeline());
        dialling.runPendingTasks();
        assertThat(result.isDone()).isFalse();

        connected.set(true);
        dialling.pipeline().fireChannelActive();
        assertThat(result.getNow()).isNotNull().isSameAs(dialling.pipeline().get(SslHandler.class));
        EmbeddedChannel peer = new EmbeddedChannel(stockServer(Tls.JDK13));
        for (int flight = 0; flight < 2; flight++) {
            moveAll(dialling, peer);
            moveAll(peer, dialling);
        }
        assertThat(stock.heard).containsExactly(true);
        dialling.finishAndReleaseAll();
        peer.finishAndReleaseAll();
    }

    @Test
    void suchASubclassStaysIfItsHandshakeBeganWithoutChannelActive() {
        client = channel();
        client.pipeline().addFirst(new ActivationListener());
        assertThat(BioPairSslHandler.takeOver(client.pipeline()).cause())
                .hasMessageContaining("own code would be lost");
    }

    private static void moveAll(EmbeddedChannel from, EmbeddedChannel to) {
        for (Object bytes = from.readOutbound(); bytes != null; bytes = from.readOutbound()) {
            to.writeInbound(bytes);
        }
    }

    private static final class ActivationListener extends SslHandler {
        final List<Boolean> heard = new ArrayList<>();

        ActivationListener() {
            super(stockClient(Tls.JDK13).engine());
        }

        @Override
        public void channelActive(ChannelHandlerContext ctx) throws Exception {
            super.channelActive(ctx);
            handshakeFuture().addListener(done -> heard.add(done.isSuccess()));
        }
    }

    @Test
    void aCheckInTheOptionsRunsOrTheChannelCloses() {
        Exception refusal = new CertificateException("refused");
        Consumer<BioPairHandler.Builder> options = builder -> builder.sessionCheck(engine -> {
            throw refusal;
        });
        SslHandler stock = stockClient(Tls.JDK13);
        join(stock, stockServer(Tls.JDK13));
        BioPairSslHandler.takeOver(client.pipeline(), options);
        link.pump();
        assertThat(stock.handshakeFuture().cause()).isSameAs(refusal);

        client = channel(new SslHandler(stockClient(Tls.JDK13).engine()) {});
        BioPairSslHandler.takeOver(client.pipeline(), options);
        assertThat(client.isOpen()).isFalse();
    }

    @Test
    void aChannelWithoutTlsIsLeftAsItIs() {
        client = channel();
        Future<?> result = BioPairSslHandler.takeOver(client.pipeline());
        client.send("clear");
        assertThat(client.takeSent()).asString(US_ASCII).isEqualTo("clear");
        client.cut();
        assertThat(result.cause()).hasMessageContaining("no SslHandler");
    }
}
