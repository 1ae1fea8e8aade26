package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.TruncationException;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryHalfClosingTls;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.flush.FlushConsolidationHandler;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslClosedEngineException;
import io.netty.handler.ssl.SslCompletionEvent;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class EndingTest extends HandlerTestBase {
    @EveryTls
    void closeSendsAllFlushedDataToASlowReader(Tls tls) {
        connect(tls);
        client.stall();
        byte[] bytes = Payloads.random(500_000, 1);
        ChannelFuture flushed = client.send(bytes);
        ChannelFuture unflushed = client.write(client.buffer("never flushed"));
        ChannelFuture closed = client.closeGracefully();
        assertThat(client.send("too late").cause()).isInstanceOf(ClosedChannelException.class);
        while (!closed.isDone()) {
            client.advance(Duration.ofSeconds(9));
            client.allowWrite(20_000);
            link.pump();
        }
        assertThat(flushed.isSuccess()).isTrue();
        assertThat(unflushed.cause()).isInstanceOf(ClosedChannelException.class);
        assertThat(server.app.bytes()).isEqualTo(bytes);
        assertThat(serverTls.sslCloseFuture().isSuccess()).isTrue();
    }

    @EveryTls
    void closeCutsOffAPeerThatMakesNoProgress(Tls tls) {
        connect(tls);
        client.stall();
        ChannelFuture flushed = client.send(new byte[500_000]);
        ChannelFuture closed = client.closeGracefully();
        ChannelFuture closedAgain = client.closeGracefully();
        client.advance(Duration.ofMillis(9_999));
        assertThat(closed.isDone()).isFalse();
        client.advance(Duration.ofMillis(1));
        assertThat(closed.isSuccess() && closedAgain.isSuccess()).isTrue();
        assertThat(flushed.cause()).hasMessageContaining("closeTimeout");
    }

    @Test
    void aSteadyTrickleCannotHoldACloseForEver() {
        for (int minutes : new int[] {10, 2}) {
            connect(
                    minutes == 10 ? client(Tls.JDK13) : client(Tls.JDK13).totalCloseTimeout(Duration.ofMinutes(2)),
                    server(Tls.JDK13));
            client.stall();
            ChannelFuture flushed = client.send(new byte[4 << 20]);
            ChannelFuture closed = client.closeGracefully();
            int seconds = 0;
            for (; !closed.isDone(); seconds += 5) {
                client.allowWrite(20_000);
                client.advance(Duration.ofSeconds(5));
            }
            assertThat(seconds).isEqualTo(60 * minutes);
            assertThat(flushed.cause()).hasMessageContaining("totalCloseTimeout");
        }
    }

    @EveryTls
    void writesThatAreFlushedBehindThePeersCloseAreRefusedWhole(Tls tls) {
        assumeTrue(!tls.isV13() || !tls.engine().halfCloses());
        connect(client(new Tls(Engine.JDK, tls.protocol())), server(tls));
        server.stall();
        ChannelFuture before = server.send(new byte[200_000]);
        clientTls.shutdownOutput();
        link.pump();
        ChannelFuture behind = server.send(new byte[200_000]);
        server.unstall();
        link.pump();
        assertThat(before.isSuccess()).isTrue();
        assertThat(behind.cause()).isInstanceOf(SslClosedEngineException.class);
        assertThat(client.app.size()).isEqualTo(200_000);
        assertThat(clientTls.sslCloseFuture().isSuccess()).isTrue();
    }

    @Test
    void aHandshakeWhoseTicketCannotBeWrittenStillDeliversItsData() {
        join(client(Tls.JDK13), server(Tls.JDK13));
        client.send("report");
        client.closeGracefully();
        Link.move(client, server, Integer.MAX_VALUE);
        Link.move(server, client, Integer.MAX_VALUE);
        server.pipeline().addFirst(new ChannelOutboundHandlerAdapter() {
            @Override
            public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
                ReferenceCountUtil.release(message);
                promise.setFailure(new IOException("Broken pipe"));
            }
        });
        link.pump();
        assertThat(server.app.events)
                .containsExactly(
                        SslHandshakeCompletionEvent.SUCCESS,
                        Recorder.DATA,
                        SslCloseCompletionEvent.SUCCESS,
                        Recorder.INACTIVE);
    }

    @EveryTls
    void closeFinishesTheHandshakeOnlyForFlushedData(Tls tls) {
        join(client(tls), server(tls));
        client.send("written at once");
        client.closeGracefully();
        link.pump();
        assertThat(server.app.text()).isEqualTo("written at once");
        assertThat(serverTls.sslCloseFuture().isSuccess()).isTrue();

        join(client(tls), server(tls));
        assertThat(client.closeGracefully().isSuccess()).isTrue();
        assertThat(clientTls.handshakeFuture().cause()).isInstanceOf(ClosedChannelException.class);
    }

    @Test
    void anEmbeddedChannelThatDropsItsTimersStillCloses() {
        join(client(Tls.JDK13), server(Tls.JDK13));
        ChannelFuture queued = client.send("never");
        client.close();
        assertThat(client.isOpen()).isFalse();
        assertThat(queued.cause()).isInstanceOf(ClosedChannelException.class);
    }

    @EveryHalfClosingTls
    void thePeersCloseIsAnsweredAndClosesAtOnce(Tls tls) {
        connect(tls);
        ChannelFuture shutDown = clientTls.shutdownOutput();
        assertThat(shutDown.isSuccess()).isTrue();
        assertThat(client.send("too late").cause()).isInstanceOf(SslClosedEngineException.class);
        Link.move(client, server, Integer.MAX_VALUE);
        assertThat(server.isOpen()).isFalse();

        Link.move(server, client, Integer.MAX_VALUE);
        assertThat(client.isOpen()).isFalse();
        for (SimChannel side : List.of(client, server)) {
            assertThat(side.app.events)
                    .containsExactly(
                            SslHandshakeCompletionEvent.SUCCESS, SslCloseCompletionEvent.SUCCESS, Recorder.INACTIVE);
            assertThat(side.app.errors).isEmpty();
        }
    }

    @EveryHalfClosingTls
    void aReplyThatWasFlushedBeforeThePeersCloseIsSentWhole(Tls tls) {
        connect(tls);
        server.stall();
        byte[] reply = Payloads.random(400_000, 2);
        // As many handlers do: write on a read, flush when the read is complete.
        server.app.onData = (ctx, request) -> ctx.write(server.buffer(reply));
        server.pipeline().addBefore("app", null, new ChannelInboundHandlerAdapter() {
            @Override
            public void channelReadComplete(ChannelHandlerContext ctx) {
                ctx.flush();
            }
        });
        client.send("request");
        clientTls.shutdownOutput();
        link.pump();
        server.unstall();
        link.pump();
        assertThat(client.app.bytes()).isEqualTo(reply);
        assertThat(clientTls.sslCloseFuture().isSuccess()).isTrue();
        assertThat(server.isOpen()).isFalse();
    }

    @EveryHalfClosingTls
    void halfClosureKeepsWritingOpenUnderTls13(Tls tls) {
        connect(client(tls), server(tls).allowHalfClosure(true));
        clientTls.shutdownOutput();
        link.pump();
        assertThat(server.isOpen()).isEqualTo(tls.isV13());
        if (!tls.isV13()) {
            return;
        }
        // The transport's own event, which follows, is not repeated.
        server.pipeline().fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
        assertThat(server.app.events(ChannelInputShutdownEvent.class)).hasSize(1);
        server.advance(Duration.ofHours(1));
        server.send(new byte[100_000]);
        serverTls.shutdownOutput();
        link.pump();
        assertThat(client.app.size()).isEqualTo(100_000);
        assertThat(clientTls.sslCloseFuture().isSuccess()).isTrue();
        assertThat(server.isOpen()).isFalse();
    }

    /** The JDK pads its alerts. A tcnative engine from newEngine() cannot half-close, and ends both directions. */
    @ParameterizedTest
    @EnumSource(
            mode = EnumSource.Mode.EXCLUDE,
            names = {"BOUNCY_CASTLE", "WRAPPED"})
    void halfClosureWorksBetweenAnyTwoEngines(Engine clientEngine) {
        for (Engine serverEngine : EnumSet.complementOf(EnumSet.of(Engine.BOUNCY_CASTLE, Engine.WRAPPED))) {
            SslContext context = Tls.withTickets(new Tls(serverEngine, Tls.V13).server());
            BioPairHandler.Builder onBareEngine = BioPairHandler.tlsServer(context.newEngine(allocator));
            for (BioPairHandler.Builder builder : List.of(BioPairHandler.tlsServer(context), onBareEngine)) {
                connect(client(new Tls(clientEngine, Tls.V13)), builder.allowHalfClosure(true));
                clientTls.renegotiate();
                client.send("hi");
                clientTls.shutdownOutput();
                link.pump();
                assertThat(server.app.text()).isEqualTo("hi");
                assertThat(serverTls.sslCloseFuture().isSuccess()).isTrue();
                if (serverEngine == Engine.TCNATIVE && builder == onBareEngine) {
                    assertThat(server.isOpen()).isFalse();
                    assertThat(clientTls.sslCloseFuture().isSuccess()).isTrue();
                    continue;
                }
                assertThat(server.app.events(ChannelInputShutdownEvent.class)).hasSize(1);
                server.send("reply");
                link.pump();
                assertThat(client.app.text()).isEqualTo("reply");
            }
        }
    }

    @EveryTls
    void aCutInsideARecordDeliversWholeRecordsThenFails(Tls tls) {
        for (int missing : new int[] {1, 60}) {
            connect(tls);
            client.send("whole");
            int whole = client.inTransit();
            client.send(new byte[40]);
            server.receive(client.takeSent(Math.max(whole + 2, client.inTransit() - missing)));
            server.cut();
            assertThat(server.app.text()).isEqualTo("whole");
            assertThat(onlyError(server))
                    .isInstanceOfSatisfying(
                            TruncationException.class,
                            e -> assertThat(e.isInsideRecord()).isTrue());
            assertThat(server.app.events).last().isEqualTo(Recorder.INACTIVE);
        }
    }

    @EveryTls
    void aCutBetweenRecordsIsAnExceptionOnlyInStrictMode(Tls tls) {
        for (boolean strict : new boolean[] {false, true}) {
            connect(client(tls), server(tls).requireCloseNotify(strict));
            client.send("whole");
            assertThat(clientTls.abort().isSuccess()).isTrue();
            link.pump();
            assertThat(server.app.text()).isEqualTo("whole");
            assertThat(server.app.events(SslCloseCompletionEvent.class))
                    .singleElement()
                    .satisfies(event -> assertThat(event.cause())
                            .isInstanceOf(TruncationException.class)
                            .hasMessageContaining("without close_notify"));
            assertThat(server.app.errors).hasSize(strict ? 1 : 0);
        }
    }

    @EveryTls
    void aHalfClosedTransportStillTakesTheReply(Tls tls) {
        connect(tls);
        server.pipeline().fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
        assertThat(serverTls.sslCloseFuture().cause()).isInstanceOf(TruncationException.class);
        assertThat(server.app.events(ChannelInputShutdownEvent.class)).hasSize(1);
        server.send("reply");
        link.pump();
        assertThat(client.app.text()).isEqualTo("reply");
    }

    @EveryHalfClosingTls
    void stopExchangesCloseNotifyThenPassesCleartextOn(Tls tls) {
        for (int size : new int[] {0, 3}) {
            connect(client(tls).bufferSize(size), server(tls).bufferSize(size));
            server.app.onEvent = (ctx, event) -> {
                if (event == SslCloseCompletionEvent.SUCCESS) {
                    serverTls.stop().addListener(stopped -> server.send("|clear"));
                }
            };
            ChannelFuture stopped = clientTls.stop();
            StringBuilder seenWhenStopped = new StringBuilder();
            stopped.addListener(f -> seenWhenStopped.append(client.app.text()));
            server.send("protected");
            link.pump();

            assertThat(stopped.isSuccess()).isTrue();
            assertThat(seenWhenStopped).hasToString("protected");
            assertThat(client.app.text()).isEqualTo("protected|clear");
            assertThat(client.pipeline().toMap()).hasSize(2);
            assertThat(BioPairHandler.find(server.pipeline())).isNull();
            assertThat(ReferenceCountUtil.refCnt(clientTls.engine())).isNotPositive();
            client.advance(Duration.ofHours(1));
            link.assertDataFlows();
        }
    }

    @EveryHalfClosingTls
    void tlsCanStartAgainAfterAStop(Tls tls) {
        connect(tls);
        clientTls
                .stop()
                .addListener(f ->
                        client.pipeline().addBefore("app", null, client(tls).build()));
        // The server's close_notify goes first, so the next ClientHello arrives in one read with the client's.
        serverTls
                .stop()
                .addListener(f ->
                        server.pipeline().addBefore("app", null, server(tls).build()));
        Link.move(server, client, Integer.MAX_VALUE);
        link.pump();
        link.assertDataFlows();
        assertThat(server.app.events(SslHandshakeCompletionEvent.class))
                .hasSize(2)
                .allMatch(SslCompletionEvent::isSuccess);
    }

    @EveryTls
    void stopClosesTheChannelOnATimeout(Tls tls) {
        connect(client(tls).closeTimeout(Duration.ofSeconds(2)), server(tls));
        ChannelFuture stopped = clientTls.stop();
        client.advance(Duration.ofSeconds(2));
        assertThat(stopped.cause()).hasMessageContaining("closeTimeout");
        assertThat(client.isOpen()).isFalse();
    }

    @EveryTls
    void detachDecryptsNothingFurtherAndSendsNoCloseNotify(Tls tls) {
        connect(tls);
        server.app.onData = (ctx, bytes) -> {
            if (server.app.text().equals("login")) {
                serverTls.detach();
                ctx.writeAndFlush(server.buffer("welcome"));
            }
        };
        client.send("login");
        assertThat(clientTls.detach().isSuccess()).isTrue();
        // Starts as a record does, so only a handler that has truly left passes it on.
        client.send("\27\3\3\0\1query");
        link.pump();
        assertThat(server.app.text()).isEqualTo("login\27\3\3\0\1query");
        assertThat(client.app.text()).isEqualTo("welcome");
        assertThat(server.app.errors).isEmpty();
    }

    @EveryTls
    void removalSendsFlushedDataFirstAndFailsTheRest(Tls tls) {
        connect(tls);
        client.stall();
        ChannelFuture flushed = client.send(new byte[300_000]);
        ChannelFuture unflushed = client.write(client.buffer("never flushed"));
        client.pipeline().remove(clientTls);
        client.unstall();
        link.pump();
        assertThat(flushed.isSuccess()).isTrue();
        assertThat(unflushed.cause()).hasMessageContaining("left the pipeline");
        assertThat(server.app.size()).isEqualTo(300_000);
        assertThat(client.isWritable()).isTrue();
    }

    @EveryTls
    void leavingFromTheListenerOfALostWriteEncryptsNoneBehindIt(Tls tls) {
        List<Runnable> waysToLeave =
                List.of(() -> client.pipeline().remove(clientTls), () -> clientTls.detach(), () -> clientTls.stop());
        for (Runnable leave : waysToLeave) {
            connect(tls);
            List<ChannelFuture> writes = flushBacklogWhileStalled();
            long encrypted = clientTls.counters().plaintextWritten();
            assertThat(encrypted).isLessThan(19 * 5000);
            writes.get(19).addListener(lost -> leave.run());
            client.cut();
            assertThat(client.app.errors).isEmpty();
            assertThat(clientTls.counters().plaintextWritten()).isEqualTo(encrypted);
            assertThat(writes).allSatisfy(write -> assertThat(write.cause()).isInstanceOf(IOException.class));
        }
    }

    @EveryTls
    void renegotiatingFromTheListenerOfALostWriteFails(Tls tls) {
        connect(tls);
        List<ChannelFuture> writes = flushBacklogWhileStalled();
        List<Future<?>> renegotiations = new ArrayList<>();
        writes.get(19).addListener(lost -> renegotiations.add(clientTls.renegotiate()));
        client.cut();
        assertThat(client.app.errors).isEmpty();
        assertThat(writes).allSatisfy(write -> assertThat(write.cause()).isInstanceOf(IOException.class));
        assertThat(renegotiations)
                .singleElement()
                .satisfies(it -> assertThat(it.cause()).isInstanceOf(IOException.class));
    }

    /** Twenty large writes, more than the pair takes, and twenty small ones behind them. */
    private List<ChannelFuture> flushBacklogWhileStalled() {
        client.stall();
        List<ChannelFuture> writes = new ArrayList<>();
        for (int i = 0; i < 40; i++) {
            writes.add(client.write(client.buffer(new byte[i < 20 ? 5000 : 10])));
        }
        client.flush();
        return writes;
    }

    @EveryTls
    void aCutFailsEveryPromiseAndReleasesTheEngine(Tls tls) {
        connect(tls);
        client.stall();
        List<Future<?>> open = List.of(
                client.send("in flight"),
                client.send(new byte[300_000]),
                client.write(client.buffer("unflushed")),
                clientTls.shutdownOutput(),
                clientTls.stop(),
                clientTls.sslCloseFuture());
        client.cut();
        assertThat(open).allSatisfy(future -> assertThat(future.cause()).isNotNull());
        assertThat(List.of(clientTls.stop(), clientTls.detach(), clientTls.shutdownOutput(), clientTls.renegotiate()))
                .allSatisfy(future -> assertThat(future.cause()).isNotNull());
        assertThat(ReferenceCountUtil.refCnt(clientTls.engine())).isNotPositive();
    }

    @Test
    void aFailedWriteDoesNotDropDataThatHasArrived() {
        connect(Tls.JDK13);
        client.send("one");
        ByteBuf first = server.buffer(client.takeSent());
        client.send("two");
        server.pipeline().addFirst(new ChannelOutboundHandlerAdapter() {
            @Override
            public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
                ReferenceCountUtil.release(message);
                promise.setFailure(new IOException("Broken pipe"));
            }
        });
        server.app.echo();
        server.pipeline().addFirst(new ChannelOutboundHandlerAdapter() {
            @Override
            public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
                // A socket too reports its close only after the reads under way.
            }
        });
        server.writeInbound(first, server.buffer(client.takeSent()));
        assertThat(server.app.text()).isEqualTo("onetwo");
    }

    @Test
    void endingsIncludeWritesWhoseFlushIsHeldAbove() {
        for (Consumer<BioPairHandler> ending : List.<Consumer<BioPairHandler>>of(
                BioPairHandler::shutdownOutput, BioPairHandler::stop, BioPairHandler::detach)) {
            connect(Tls.JDK13);
            server.pipeline().addBefore("app", null, new FlushConsolidationHandler());
            server.app.onData = (ctx, question) -> {
                ctx.writeAndFlush(server.buffer("answer"));
                ending.accept(serverTls);
            };
            client.send("question");
            link.pump();
            assertThat(client.app.text()).isEqualTo("answer");
        }
    }

    @Test
    void stopReadsTheRestOfACloseNotifyThatWaited() {
        autoRead = false;
        connect(Tls.JDK12);
        client.stall();
        client.send(new byte[200_000]);
        ChannelFuture stopped = clientTls.stop();
        serverTls.stop();
        Link.move(server, client, 3);
        client.unstall();
        link.pump();
        assertThat(stopped.isSuccess()).isTrue();
    }

    @EveryHalfClosingTls
    void theEndOfTheTransportsInputSurvivesAStop(Tls tls) {
        connect(tls);
        client.config().setAllowHalfClosure(true);
        client.stall();
        client.send(new byte[200_000]);
        ChannelFuture stopped = clientTls.stop();
        serverTls.stop();
        link.pump();
        client.pipeline().fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
        client.unstall();
        assertThat(stopped.isSuccess()).isTrue();
        assertThat(client.app.events(ChannelInputShutdownEvent.class)).hasSize(1);
    }

    @Test
    void aReadFromTheLastWritesListenerDoesNotHoldUpAClose() {
        connect(Tls.JDK13);
        client.stall();
        client.send("last").addListener(written -> client.read());
        ChannelFuture closed = client.closeGracefully();
        client.unstall();
        assertThat(closed.isSuccess()).isTrue();
    }

    @Test
    void theHandshakeEventPrecedesAnEndThatItsListenerCauses() {
        join(client(Tls.JDK13), server(Tls.JDK13));
        clientTls.handshakeFuture().addListener(done -> clientTls.abort());
        link.pump();
        assertThat(client.app.events(SslCompletionEvent.class))
                .extracting(SslCompletionEvent::isSuccess)
                .containsExactly(true, false);
    }

    @Test
    void bothEventsAreFiredThoughTheLastAlertClosesTheChannel() {
        join(client(Tls.JDK13), server(Tls.JDK13));
        client.reset();
        client.closeGracefully();
        assertThat(client.app.events(SslCompletionEvent.class)).hasSize(2);
    }
}
