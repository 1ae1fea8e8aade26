package dev.biopair.netty;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.testkit.CountingTrustManager;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelFuture;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.ssl.NotSslRecordException;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.handler.ssl.SslHandshakeTimeoutException;
import io.netty.util.ReferenceCountUtil;
import java.nio.channels.ClosedChannelException;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import javax.net.ssl.SSLParameters;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class HandshakeTest extends HandlerTestBase {
    @EveryTls
    void oneEventComesBeforeTheFirstPlaintext(Tls tls) {
        join(client(tls), server(tls));
        client.send("early");
        server.send("early");
        link.pump();
        link.assertDataFlows();
        assertThat(client.app.events).containsExactly(SslHandshakeCompletionEvent.SUCCESS, Recorder.DATA);
        assertThat(server.app.events).containsExactly(SslHandshakeCompletionEvent.SUCCESS, Recorder.DATA);
        assertThat(clientTls.handshakeFuture().getNow()).isSameAs(client);
        assertThat(clientTls.applicationProtocol()).isNull();
    }

    @EveryTls
    void theHostNameIsVerifiedUnlessToldNotTo(Tls tls) {
        // As on Netty 4.1, whose contexts verify nothing by default.
        SslContext lax = Tls.build(NettyFeatures.withoutHostNameCheck(tls.clientBuilder()));
        for (SslContext context : List.of(lax, clientContext(tls))) {
            join(BioPairHandler.tlsClient(context, "other.example", newPort()), server(tls));
            link.pump();
            assertThat(clientTls.handshakeFuture().cause()).isInstanceOf(tls.refusal());
            connect(BioPairHandler.tlsClient(context, "127.0.0.1", newPort()), server(tls));
            connect(
                    BioPairHandler.tlsClient(context, "other.example", newPort())
                            .verifyHostName(false),
                    server(tls));
        }
        join(BioPairHandler.tlsClient(lax.newEngine(allocator, "other.example", newPort())), server(tls));
        link.pump();
        assertThat(clientTls.handshakeFuture().cause()).isInstanceOf(tls.refusal());
    }

    @EveryTls
    void bareEnginesWork(Tls tls) {
        BioPairHandler.Builder once =
                BioPairHandler.tlsServer(serverContext(tls).newEngine(allocator));
        connect(BioPairHandler.tlsClient(clientContext(tls).newEngine(allocator, "localhost", newPort())), once);
        server.app.echo();
        client.send(new byte[100_000]);
        link.pump();
        assertThat(client.app.size()).isEqualTo(100_000);
        assertThatThrownBy(once::build).hasMessageContaining("serves one handler");
    }

    @EveryTls
    void aSilentPeerTimesOutAfterTenSeconds(Tls tls) {
        join(client(tls), server(tls).handshakeTimeout(Duration.ZERO));
        ChannelFuture queued = client.send("never");
        client.advance(Duration.ofMillis(9_999));
        assertThat(client.isOpen()).isTrue();
        client.advance(Duration.ofMillis(1));
        assertThat(clientTls.handshakeFuture().cause()).isInstanceOf(SslHandshakeTimeoutException.class);
        assertThat(queued.cause()).isSameAs(clientTls.handshakeFuture().cause());
        assertThat(client.isOpen()).isFalse();

        server.advance(Duration.ofDays(1));
        assertThat(server.isOpen()).isTrue();
    }

    @EveryTls
    void aPeerThatLeavesFailsTheHandshakeQuietly(Tls tls) {
        join(client(tls), server(tls));
        client.cut();
        assertThat(clientTls.handshakeFuture().cause()).isInstanceOf(ClosedChannelException.class);
        assertThat(client.app.events(SslHandshakeCompletionEvent.class)).hasSize(1);
        assertThat(client.app.errors).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(ints = {20, Integer.MAX_VALUE})
    void anErrorFromBeneathOutranksACutRecordAndAnUnwrittenFlight(int helloBytes) {
        join(client(Tls.JDK13), server(Tls.JDK13));
        server.stall();
        Link.move(client, server, helloBytes);
        Exception malformed = new CorruptedFrameException("malformed");
        server.pipeline().fireExceptionCaught(malformed);
        server.cut();
        assertThat(serverTls.handshakeFuture().cause()).isSameAs(malformed);
    }

    @EveryTls
    void earlyWritesLeaveAfterATaskWithNoSecondFlush(Tls tls) {
        Queue<Runnable> tasks = new ArrayDeque<>();
        join(client(tls).taskExecutor(tasks::add), server(tls).taskExecutor(tasks::add));
        client.send("early");
        int ran = 0;
        for (link.pump(); !tasks.isEmpty(); link.pump()) {
            tasks.remove().run();
            server.runPendingTasks();
            ran++;
        }
        assertThat(server.app.text()).isEqualTo("early");
        assertThat(ran > 0).as("ran a task").isEqualTo(tls.engine().delegatesTasks());
    }

    static Stream<Tls> withTasks() {
        return Tls.all().stream().filter(tls -> tls.engine().delegatesTasks());
    }

    @ParameterizedTest
    @MethodSource("withTasks")
    void aRejectedTaskFailsTheHandshake(Tls tls) {
        RejectedExecutionException full = new RejectedExecutionException("full");
        join(
                client(tls).taskExecutor(task -> {
                    throw full;
                }),
                server(tls));
        ChannelFuture queued = client.send("never");
        link.pump();
        assertThat(clientTls.handshakeFuture().cause()).isSameAs(full);
        assertThat(queued.cause()).isSameAs(full);
        assertThat(client.isOpen()).isFalse();
    }

    @ParameterizedTest
    @MethodSource("withTasks")
    void aTaskThatIsStillQueuedAtTheEndNeverRuns(Tls tls) {
        Queue<Runnable> tasks = new ArrayDeque<>();
        CountingTrustManager trust = new CountingTrustManager();
        join(client(Tls.build(tls.clientBuilder().trustManager(trust))).taskExecutor(tasks::add), server(tls));
        link.pump();
        client.cut();
        assertThat(ReferenceCountUtil.refCnt(clientTls.engine())).isNotPositive();
        tasks.remove().run();
        assertThat(trust.fullChecks).hasValue(0);
    }

    @Test
    void aRunningTaskKeepsTheEngineUntilItReturns() {
        Tls tls = new Tls(Engine.TCNATIVE, Tls.V13);
        AtomicInteger referencesInTask = new AtomicInteger();
        CountingTrustManager closing = new CountingTrustManager() {
            @Override
            public void checkServerTrusted(X509Certificate[] chain, String authType) {
                client.cut();
                referencesInTask.set(ReferenceCountUtil.refCnt(clientTls.engine()));
            }
        };
        Queue<Runnable> tasks = new ArrayDeque<>();
        join(client(Tls.build(tls.clientBuilder().trustManager(closing))).taskExecutor(tasks::add), server(tls));
        link.pump();
        tasks.remove().run();
        assertThat(referencesInTask).hasValue(1);
        assertThat(ReferenceCountUtil.refCnt(clientTls.engine())).isZero();
    }

    @EveryTls
    void aSessionCheckRunsOnFullAndResumedHandshakes(Tls tls) {
        assumeTrue(tls.resumesSessions());
        CountingTrustManager trust = new CountingTrustManager();
        SslContext context = Tls.build(tls.clientBuilder().trustManager(trust));
        SslContext serverContext = Tls.withTickets(tls.server());
        Exception refusal = new CertificateException("revoked since");
        AtomicInteger checks = new AtomicInteger();
        ChannelFuture queued = null;
        for (int i = 0; i < 2; i++) {
            BioPairHandler checked = BioPairHandler.tlsClient(context, "localhost", 443)
                    .sessionCheck(engine -> {
                        if (checks.incrementAndGet() == 2) {
                            throw refusal;
                        }
                    })
                    .build();
            BioPairHandler other = BioPairHandler.tlsServer(serverContext).build();
            Engine.useTickets(checked.engine());
            Engine.useTickets(other.engine());
            join(checked, other);
            queued = client.send("secret");
            server.send("carries the tickets");
            link.pump();
            assertThat(server.app.text()).isEqualTo(i == 0 ? "secret" : "");
        }
        assertThat(trust.fullChecks).as("the second handshake was resumed").hasValue(1);
        assertThat(clientTls.handshakeFuture().cause()).isSameAs(refusal);
        assertThat(queued.cause()).isSameAs(refusal);
        assertThat(client.app.size()).isZero();
        assertThat(serverTls.sslCloseFuture().isSuccess()).isFalse();
    }

    @EveryTls
    void startTlsSendsTheFirstFlushInClear(Tls tls) {
        join(client(tls), server(tls).startTls(true));
        // Even a ClientHello that comes too early must not overtake the reply.
        Link.move(client, server, Integer.MAX_VALUE);
        server.write(server.buffer("220 "));
        server.send("go\r\n");
        server.send("secret");
        assertThat(new String(server.takeSent(8), US_ASCII)).isEqualTo("220 go\r\n");
        link.pump();
        assertThat(client.app.text()).isEqualTo("secret");
    }

    @ParameterizedTest
    @ValueSource(ints = {600, 16_709, 40_000, 65_535, 1 << 20})
    void anyMaximumPacketSizeWorks(int size) {
        for (Tls tls : List.of(Tls.JDK12, Tls.JDK13)) {
            List<BioPairHandler> both = List.of(client(tls).build(), server(tls).build());
            for (BioPairHandler handler : both) {
                SSLParameters parameters = handler.engine().getSSLParameters();
                parameters.setMaximumPacketSize(size);
                handler.engine().setSSLParameters(parameters);
            }
            join(both.get(0), both.get(1));
            client.send(new byte[100_000]);
            link.pump();
            link.assertHandshakesSucceeded();
            assertThat(server.app.size()).isEqualTo(100_000);
        }
    }

    @Test
    void badOptionsAreNamed() {
        BioPairHandler.Builder builder = server(Tls.JDK13);
        assertThatThrownBy(() -> builder.bufferSize(-1)).hasMessageContaining("bufferSize");
        assertThatThrownBy(() -> builder.maxRecordSize(20_000)).hasMessageContaining("maxRecordSize");
        assertThatThrownBy(() -> builder.closeTimeout(Duration.ofSeconds(-1))).hasMessageContaining("closeTimeout");
        assertThatThrownBy(() -> BioPairHandler.tlsServer(clientContext(Tls.JDK13)))
                .hasMessageContaining("server context");
        assertThatThrownBy(builder.build()::stop).hasMessageContaining("not been added");
    }

    @Test
    void aCloseFromTheFuturesListenerDoesNotSwallowTheEventOrTheError() {
        join(client(Tls.JDK13), server(Tls.JDK13));
        serverTls.handshakeFuture().addListener(failed -> server.pipeline().close());
        server.pipeline().fireChannelRead(server.buffer("GET /"));
        assertThat(server.app.events(SslHandshakeCompletionEvent.class)).hasSize(1);
        assertThat(onlyError(server)).isInstanceOf(NotSslRecordException.class);
        assertThat(server.isOpen()).isFalse();
    }
}
