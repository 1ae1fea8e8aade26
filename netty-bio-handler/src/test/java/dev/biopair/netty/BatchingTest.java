package dev.biopair.netty;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryHalfClosingTls;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelFuture;
import io.netty.channel.WriteBufferWaterMark;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the application flushes while a read is being delivered shares records and one flush of the transport. */
class BatchingTest extends HandlerTestBase {
    private final List<ChannelFuture> replies = new ArrayList<>();
    private int flushesBefore;

    /** The server answers each record with so many bytes. */
    private void connect(Tls tls, BioPairHandler.Builder serverBuilder, int replySize) {
        connect(client(tls), serverBuilder);
        link.assertDataFlows();
        server.app.onData = (ctx, bytes) -> replies.add(ctx.writeAndFlush(server.buffer(new byte[replySize])));
        flushesBefore = server.flushSizes().size();
    }

    /** One record for each. */
    private byte[] requests(int count, int size) {
        IntStream.range(0, count).forEach(i -> client.send(new byte[size]));
        return client.takeSent();
    }

    private List<Integer> flushes() {
        return server.flushSizes().subList(flushesBefore, server.flushSizes().size());
    }

    @EveryHalfClosingTls
    void theRepliesToOneReadShareARecordAndAFlush(Tls tls) {
        connect(tls, server(tls), 100);
        List<Integer> completed = new ArrayList<>();
        server.app.onData = (ctx, bytes) ->
                ctx.writeAndFlush(server.buffer(bytes)).addListener(written -> completed.add((int) bytes[0]));
        IntStream.range(0, 64).forEach(i -> client.send(new byte[] {(byte) i}));

        server.receive(client.takeSent());

        assertThat(flushes()).hasSize(1);
        byte[] sent = server.takeSent();
        assertThat(recordLengths(sent)).hasSize(1);
        assertThat(completed).isEqualTo(IntStream.range(0, 64).boxed().toList());
        client.receive(sent);
        assertThat(client.app.text().substring(4)).isEqualTo(server.app.text().substring(4));
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 3, 20})
    void allHasLeftWhenChannelReadReturnsThoughNoReadCompletes(int bytesOfAFurtherRecord) {
        connect(Tls.JDK13, server(Tls.JDK13), 100);
        ByteBuf input = server.buffer(requests(10, 1)).writeBytes(requests(1, 100), 0, bytesOfAFurtherRecord);

        server.pipeline().fireChannelRead(input);

        assertThat(replies).hasSize(10).allMatch(ChannelFuture::isSuccess);
        assertThat(server.waitedWithoutFlushing()).isFalse();
    }

    @Test
    void withoutBatchingEachRecordIsAnsweredBeforeTheNextIsRead() {
        connect(Tls.JDK13, server(Tls.JDK13).batchFlushes(false), 100);
        server.receive(requests(10, 1));
        assertThat(recordLengths(server.takeSent())).hasSize(10);
    }

    @Test
    void theOptionsThatShapeRecordsStillDo() {
        connect(Tls.JDK13, server(Tls.JDK13).mergeWrites(false).maxRecordSize(60), 100);
        List<Integer> records = new ArrayList<>();
        client.app.onData = (ctx, bytes) -> records.add(bytes.length);

        server.receive(requests(3, 1));
        link.pump();

        assertThat(flushes()).hasSize(1);
        assertThat(records).containsExactly(60, 40, 60, 40, 60, 40);
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 16_000})
    void aLongReadDoesNotStarveItsFirstReply(int requestSize) {
        connect(Tls.JDK13, server(Tls.JDK13), 1);
        byte[] input = requests(300, requestSize);
        List<Boolean> firstHasLeft = new ArrayList<>();
        server.app.onData = server.app.onData.andThen(
                (ctx, bytes) -> firstHasLeft.add(replies.get(0).isSuccess()));

        server.receive(input);

        assertThat(firstHasLeft.indexOf(true)).isBetween(2, Math.min(256, 128 * 1024 / requestSize));
    }

    @Test
    void aBatchIsBoundedInBytesWhateverTheWaterMarks() {
        connect(Tls.JDK13, server(Tls.JDK13), 1000);
        server.config().setWriteBufferWaterMark(new WriteBufferWaterMark(1 << 20, 1 << 20));
        List<Long> waiting = new ArrayList<>();
        server.app.onData = server.app.onData.andThen((ctx, bytes) ->
                waiting.add(replies.stream().filter(reply -> !reply.isDone()).count()));

        server.receive(requests(200, 1));

        assertThat(waiting).hasSize(200).allMatch(count -> count <= 66);
        assertThat(replies).allMatch(ChannelFuture::isSuccess);
    }

    @Test
    void aBatchLeavesAsSoonAsItMakesTheChannelUnwritable() {
        connect(Tls.JDK13, server(Tls.JDK13), 1000);
        server.config().setWriteBufferWaterMark(new WriteBufferWaterMark(2000, 4000));
        List<Boolean> writable = new ArrayList<>();
        server.app.onData = (ctx, bytes) -> {
            writable.add(server.isWritable());
            ctx.writeAndFlush(server.buffer(new byte[1000]));
        };

        server.receive(requests(20, 1));

        assertThat(writable).hasSize(20).containsOnly(true);
    }

    @EveryTls
    void repliesPrecedeTheAnswerToACloseInTheSameRead(Tls tls) {
        connect(tls, server(tls), 100);
        byte[] input = requests(10, 1);
        clientTls.shutdownOutput();

        server.receive(concat(input, client.takeSent()));

        assertThat(replies).hasSize(10).allMatch(ChannelFuture::isSuccess);
        assertThat(server.app.errors).isEmpty();
        assertThat(serverTls.sslCloseFuture().isSuccess()).isTrue();
    }

    @ParameterizedTest
    @ValueSource(strings = {"GET / HTTP/1.1", "\27\3\3\177\0", "\24\3\3\0\1\1"})
    void repliesLeaveBeforeABadHeaderEndsTheConnection(String bad) {
        connect(Tls.JDK13, server(Tls.JDK13), 100);

        server.receive(concat(requests(10, 1), bad.getBytes(US_ASCII)));

        assertThat(replies).hasSize(10).allMatch(ChannelFuture::isSuccess);
        assertThat(server.app.errors).hasSize(1);
    }

    @Test
    void aDetachSendsTheBatchEncryptedAndStopsAfterItsRecord() {
        connect(Tls.JDK13, server(Tls.JDK13), 100);
        server.app.onData = server.app.onData.andThen((ctx, bytes) -> {
            if (replies.size() == 5) {
                server.app.onData = (later, clear) -> {};
                serverTls.detach();
            }
        });

        server.receive(concat(requests(5, 1), "clear".getBytes(US_ASCII)));
        link.pump();

        assertThat(server.app.text()).isEqualTo("ping\0\0\0\0\0clear");
        assertThat(client.app.size()).isEqualTo(4 + 5 * 100);
    }

    @Test
    void repliesLeaveThoughThePeersCloseWaitsForARead() {
        connect(Tls.JDK13, server(Tls.JDK13), 100);
        server.config().setAutoRead(false);
        byte[] input = requests(3, 1);
        clientTls.shutdownOutput();

        server.receive(concat(input, client.takeSent()));

        assertThat(serverTls.sslCloseFuture().isDone()).isFalse();
        assertThat(replies).hasSize(3).allMatch(ChannelFuture::isSuccess);
    }

    /** Each reply needs a record of its own there, since any record that is read might end the engine's output. */
    @Test
    void onAnEngineThatCannotHalfCloseTheRepliesStillShareAFlush() {
        Tls tls = new Tls(Engine.TCNATIVE, Tls.V13);
        connect(tls, BioPairHandler.tlsServer(serverContext(tls).newEngine(allocator)), 100);
        server.receive(requests(64, 1));
        assertThat(flushes()).hasSize(1);
        assertThat(recordLengths(server.takeSent())).hasSize(64);
    }
}
