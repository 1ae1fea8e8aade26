package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mockito.ArgumentMatchers.any;
import static org.mockito.Mockito.doAnswer;
import static org.mockito.Mockito.inOrder;
import static org.mockito.Mockito.mock;
import static org.mockito.Mockito.verify;

import dev.biopair.Bio;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelOutboundHandler;
import io.netty.handler.ssl.SslContext;
import java.util.ArrayDeque;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.mockito.InOrder;

/** The handler cannot reach the want-read deadlock that TlsFilterTest reproduces with a naive driver. */
class FlushRuleTest extends HandlerTestBase {
    private static final Map<Tls, SslContext> LARGE = new ConcurrentHashMap<>();

    static Stream<Arguments> cases() {
        return Tls.all().stream()
                .flatMap(tls -> Stream.of(
                        Arguments.of(tls, true, 0), Arguments.of(tls, false, 0), Arguments.of(tls, false, 64)));
    }

    private static BioPairHandler.Builder largeServer(Tls tls) {
        return BioPairHandler.tlsServer(
                LARGE.computeIfAbsent(tls, key -> Tls.build(key.serverBuilder(Identity.LARGE_SERVER))));
    }

    @ParameterizedTest(name = "{0}, autoRead {1}, pair size {2}")
    @MethodSource("cases")
    void aFlightLargerThanThePairLeavesInOneFlush(Tls tls, boolean auto, int size) {
        autoRead = auto;
        join(client(tls).bufferSize(size), largeServer(tls).bufferSize(size));
        assertThat(client.flushSizes()).containsExactly(client.inTransit());

        Link.move(client, server, Integer.MAX_VALUE);
        assertThat(server.inTransit()).isGreaterThan(Bio.DEFAULT_BUFFER_SIZE);
        assertThat(server.flushSizes()).containsExactly(server.inTransit());

        link.pump(1000);
        link.assertHandshakesSucceeded();
    }

    @EveryTls
    void aTaskInTheMiddleDoesNotSplitAFlight(Tls tls) {
        autoRead = false;
        Queue<Runnable> tasks = new ArrayDeque<>();
        join(
                client(tls).taskExecutor(tasks::add),
                largeServer(tls).bufferSize(100).taskExecutor(tasks::add));
        for (int flight = 0; flight < 4; flight++) {
            SimChannel from = flight % 2 == 0 ? client : server;
            SimChannel to = flight % 2 == 0 ? server : client;
            int flushes = to.flushSizes().size();
            Link.move(from, to, Integer.MAX_VALUE);
            while (!tasks.isEmpty()) {
                to.flush();
                assertThat(to.inTransit()).isZero();
                tasks.remove().run();
                to.runPendingTasks();
            }
            assertThat(to.flushSizes().size() - flushes).isEqualTo(to.inTransit() > 0 ? 1 : 0);
        }
        link.assertHandshakesSucceeded();
    }

    @Test
    void theFlushComesBeforeTheRead() throws Exception {
        autoRead = false;
        ChannelOutboundHandler transport = mock(ChannelOutboundHandler.class);
        doAnswer(call -> call.<ByteBuf>getArgument(1).release()).when(transport).write(any(), any(), any());
        channel(transport, client(Tls.JDK13).build());

        InOrder order = inOrder(transport);
        order.verify(transport).write(any(), any(), any());
        order.verify(transport).flush(any());
        order.verify(transport).read(any());
        verify(transport).read(any());
    }

    @EveryTls
    void aWriteThatWasNotFlushedStaysQueued(Tls tls) {
        join(client(tls), server(tls));
        ChannelFuture written = client.write(client.buffer("held"));
        link.pump();
        server.send("makes the client's pump run");
        link.pump();
        assertThat(server.app.size()).isZero();
        assertThat(written.isDone()).isFalse();

        client.flush();
        link.pump();
        assertThat(server.app.text()).isEqualTo("held");
    }
}
