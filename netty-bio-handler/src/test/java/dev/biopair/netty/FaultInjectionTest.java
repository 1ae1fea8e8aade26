package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mockito.AdditionalAnswers.delegatesTo;
import static org.mockito.Mockito.mock;
import static org.mockito.Mockito.withSettings;

import dev.biopair.TruncationException;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.SwallowingEngine;
import dev.biopair.testkit.Tls;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLEngineResult.Status;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.mockito.stubbing.Answer;

/** Faults that a real engine or allocator will not produce on demand. */
class FaultInjectionTest extends HandlerTestBase {
    private final List<Future<?>> promises = new ArrayList<>();

    /** A real engine, whose calls of one name go to the answer once it is non-null. */
    private static SSLEngine engineWith(SSLEngine real, String method, Supplier<Answer<?>> fault) {
        return mock(SSLEngine.class, withSettings().stubOnly().defaultAnswer(call -> {
            Answer<?> answer = call.getMethod().getName().equals(method) ? fault.get() : null;
            return (answer == null ? delegatesTo(real) : answer).answer(call);
        }));
    }

    private void joinWithFaultyServer(Tls tls, String method, Supplier<Answer<?>> fault) {
        join(client(tls), BioPairHandler.tlsServer(engineWith(serverContext(tls).newEngine(allocator), method, fault)));
    }

    /** A whole connection, with nothing of the test's own taken from the allocator. */
    private void converse(byte[] bytes) {
        for (SimChannel side : List.of(client, server)) {
            promises.add(side.write(Unpooled.wrappedBuffer(bytes, 0, 10)));
            promises.add(side.write(Unpooled.wrappedBuffer(bytes, 10, 10)));
            promises.add(side.writeAndFlush(Unpooled.wrappedBuffer(bytes, 20, bytes.length - 20)));
        }
        promises.add(clientTls.shutdownOutput());
        boolean moved = true;
        while (moved) {
            moved = carry(client, server) | carry(server, client);
        }
        link.pump();
    }

    private static boolean carry(SimChannel from, SimChannel to) {
        boolean any = from.inTransit() > 0;
        if (any) {
            to.receive(Unpooled.wrappedBuffer(from.takeSent(9000)));
        }
        return any;
    }

    private void assertEndedSafely(byte[] bytes) {
        assertThat(promises).allMatch(Future::isDone);
        for (SimChannel side : List.of(client, server)) {
            assertThat(side.isOpen()).isFalse();
            boolean clean = side.app.events.contains(SslCloseCompletionEvent.SUCCESS);
            assertThat(side.app.bytes()).isEqualTo(clean ? bytes : Arrays.copyOf(bytes, side.app.size()));
        }
        assertThat(allocator.liveBuffers()).isZero();
    }

    @EveryTls
    void anyAllocationMayFail(Tls tls) {
        byte[] bytes = Payloads.random(20_000, 1);
        for (int size : new int[] {0, 3000}) {
            for (int successes = 0; ; successes++) {
                long before = allocator.allocations();
                allocator.failAfter(successes);
                join(client(tls).bufferSize(size), server(tls).bufferSize(size));
                converse(bytes);
                assertEndedSafely(bytes);
                if (allocator.allocations() - before <= successes) {
                    assertThat(successes).as("allocations tried").isGreaterThan(10);
                    break;
                }
                assertThat(Stream.concat(client.app.errors.stream(), server.app.errors.stream()))
                        .anyMatch(OutOfMemoryError.class::isInstance);
            }
        }
    }

    @ParameterizedTest
    @CsvSource({"wrap, TLSv1.2", "wrap, TLSv1.3", "unwrap, TLSv1.2", "unwrap, TLSv1.3", "getDelegatedTask, TLSv1.3"})
    void anyEngineCallMayThrow(String method, String protocol) {
        byte[] bytes = Payloads.random(20_000, 2);
        RuntimeException fault = new IllegalStateException("injected");
        for (int successes = 0; ; successes++) {
            AtomicInteger untilFault = new AtomicInteger(successes);
            joinWithFaultyServer(
                    new Tls(Engine.JDK, protocol),
                    method,
                    () -> untilFault.getAndDecrement() != 0
                            ? null
                            : call -> {
                                throw fault;
                            });
            converse(bytes);
            assertEndedSafely(bytes);
            if (untilFault.get() >= 0) {
                assertThat(successes).isPositive();
                break;
            }
            assertThat(server.app.errors).containsExactly(fault);
        }
    }

    @Test
    void aTaskThatThrowsFailsTheHandshake() {
        RuntimeException fault = new IllegalStateException("injected");
        Runnable throwing = () -> {
            throw fault;
        };
        joinWithFaultyServer(Tls.JDK13, "getDelegatedTask", () -> call -> throwing);
        ChannelFuture queued = server.send("never");
        link.pump();
        assertThat(serverTls.handshakeFuture().cause()).isSameAs(fault);
        assertThat(queued.cause()).isSameAs(fault);
    }

    static Stream<Arguments> stuckEngines() {
        return Stream.of("wrap", "unwrap")
                .flatMap(method -> Arrays.stream(Status.values())
                        .flatMap(status -> Arrays.stream(HandshakeStatus.values())
                                .map(next -> Arguments.of(method, new SSLEngineResult(status, next, 0, 0)))));
    }

    @ParameterizedTest(name = "{0}: {1}")
    @MethodSource("stuckEngines")
    void anEngineThatMakesNoProgressFailsInsteadOfSpinning(String method, SSLEngineResult stuck) {
        AtomicInteger calls = new AtomicInteger(-1);
        joinWithFaultyServer(
                Tls.JDK13,
                method,
                () -> calls.get() < 0
                        ? null
                        : call -> {
                            assertThat(calls.incrementAndGet()).isLessThan(1000);
                            return stuck;
                        });
        link.pump();
        calls.set(0);
        client.send("in");
        server.send("out");
        link.pump();
        assertThat(calls.get()).isBetween(1, 100);
        assertThat(server.app.errors).hasSize(1);
        assertThat(server.isOpen()).isFalse();
    }

    enum AfterAWarning {
        THE_PEER_READS,
        DATA_FOLLOWS,
        NOTHING_HAPPENS
    }

    @ParameterizedTest
    @EnumSource
    void aWarningWhileWritesAreStalledEndsNothing(AfterAWarning next) {
        SwallowingEngine engine = new SwallowingEngine(serverContext(Tls.JDK12).newEngine(allocator));
        connect(client(Tls.JDK12), BioPairHandler.tlsServer(engine));
        server.stall();
        ChannelFuture before = server.send(new byte[400_000]);
        server.receive(SwallowingEngine.warning());
        ChannelFuture behind = server.send("behind");
        if (next == AfterAWarning.DATA_FOLLOWS) {
            client.send("data");
            link.pump();
            assertThat(server.app.text()).isEqualTo("data");
        } else if (next == AfterAWarning.NOTHING_HAPPENS) {
            server.advance(Duration.ofHours(1));
        }
        server.unstall();
        link.pump();
        assertThat(List.of(before, behind)).allMatch(Future::isSuccess);
        assertThat(client.app.text()).hasSize(400_006).endsWith("behind");
        link.assertDataFlows();
    }

    @Test
    void aCloseBehindAWarningWaitsForWhatWasFlushedBetweenThem() {
        SwallowingEngine engine = new SwallowingEngine(serverContext(Tls.JDK12).newEngine(allocator));
        connect(client(Tls.JDK12), BioPairHandler.tlsServer(engine));
        server.stall();
        server.send(new byte[400_000]);
        server.receive(SwallowingEngine.warning());
        server.send("behind");
        clientTls.shutdownOutput();
        link.pump();
        server.unstall();
        link.pump();
        assertThat(client.app.text()).hasSize(400_006).endsWith("behind");
    }

    @Test
    void aShutdownSendsWhatWasFlushedBehindAWarning() {
        SwallowingEngine engine = new SwallowingEngine(serverContext(Tls.JDK12).newEngine(allocator));
        connect(client(Tls.JDK12), BioPairHandler.tlsServer(engine));
        server.stall();
        server.send(new byte[400_000]);
        server.receive(SwallowingEngine.warning());
        server.send("behind");
        serverTls.shutdownOutput();
        server.unstall();
        link.pump();
        assertThat(client.app.text()).hasSize(400_006).endsWith("behind");
        assertThat(clientTls.sslCloseFuture().isSuccess()).isTrue();
    }

    @ParameterizedTest
    @ValueSource(strings = {Tls.V12, Tls.V13})
    void emptyDataRecordsCountTowardTheirLimit(String protocol) {
        AtomicBoolean empty = new AtomicBoolean();
        joinWithFaultyServer(
                new Tls(Engine.JDK, protocol),
                "unwrap",
                () -> !empty.get()
                        ? null
                        : call -> new SSLEngineResult(
                                Status.OK,
                                HandshakeStatus.NOT_HANDSHAKING,
                                call.<ByteBuffer>getArgument(0).remaining(),
                                0));
        link.pump();
        empty.set(true);
        for (int i = 0; i < 32; i++) {
            client.send("x");
        }
        link.pump();
        assertThat(server.isOpen()).isTrue();
        client.send("x");
        link.pump();
        assertThat(onlyError(server)).hasMessageContaining("more than 32 records");
    }

    @Test
    void aWriteThatFailsBeneathEndsTheConnectionWithNoGap() {
        IOException fault = new IOException("injected");
        AtomicInteger untilFault = new AtomicInteger(Integer.MAX_VALUE);
        connect(Tls.JDK13);
        client.pipeline().addFirst(new ChannelOutboundHandlerAdapter() {
            @Override
            public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
                if (untilFault.getAndDecrement() == 0) {
                    ReferenceCountUtil.release(message);
                    promise.setFailure(fault);
                } else {
                    ctx.write(message, promise);
                }
            }
        });
        untilFault.set(1);
        ChannelFuture written = client.send(new byte[60_000]);
        link.pump();
        assertThat(written.cause()).isSameAs(fault);
        assertThat(server.app.size()).isEqualTo(16_367);
        assertThat(serverTls.sslCloseFuture().cause()).isInstanceOf(TruncationException.class);
    }
}
