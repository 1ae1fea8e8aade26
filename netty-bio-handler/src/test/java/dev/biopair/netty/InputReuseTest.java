package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;
import static org.mockito.AdditionalAnswers.delegatesTo;
import static org.mockito.Mockito.mock;
import static org.mockito.Mockito.withSettings;

import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.UnaryOperator;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import javax.net.ssl.SSLEngineResult.Status;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** A record's plaintext goes into the buffer that it came in, but only if nobody could tell. */
class InputReuseTest extends HandlerTestBase {
    private final List<ByteBuf> delivered = new ArrayList<>();

    @AfterEach
    void releaseDelivered() {
        delivered.forEach(ByteBuf::release);
    }

    private void connectAndKeepPlaintext(Tls tls) {
        connect(tls);
        link.assertDataFlows();
        server.pipeline().addBefore("app", null, new ChannelInboundHandlerAdapter() {
            @Override
            public void channelRead(ChannelHandlerContext ctx, Object message) {
                delivered.add((ByteBuf) message);
            }
        });
    }

    private byte[] record(byte[] plaintext) {
        client.send(plaintext);
        return client.takeSent();
    }

    private ByteBuf lastDelivered() {
        return delivered.get(delivered.size() - 1);
    }

    @EveryTls
    void aRecordInABufferOfItsOwnIsDecryptedWithoutAllocating(Tls tls) {
        connectAndKeepPlaintext(tls);
        for (int size : new int[] {1, 64, 2048, 16_000}) {
            byte[] plaintext = Payloads.random(size, size);
            ByteBuf input = server.buffer(record(plaintext));
            long allocations = allocator.allocations();
            server.receive(input);
            assertThat(allocator.allocations()).isEqualTo(allocations);
            assertThat(lastDelivered()).isSameAs(input);
            assertThat(ByteBufUtil.getBytes(input)).isEqualTo(plaintext);
        }
    }

    @EveryTls
    void aReusedBufferIsAsGoodAsANewOne(Tls tls) {
        connectAndKeepPlaintext(tls);
        byte[] plaintext = Payloads.random(300, 1);
        ByteBuf input = server.buffer(concat(new byte[7], record(plaintext)));
        server.receive(input.skipBytes(7).markReaderIndex());

        assertThat(lastDelivered()).isSameAs(input);
        assertThat(input.refCnt()).isOne();
        assertThat(input.resetReaderIndex().readerIndex()).isZero();
        assertThat(ByteBufUtil.getBytes(input.writeZero(50_000))).isEqualTo(Arrays.copyOf(plaintext, 50_300));
    }

    @EveryTls
    void ofSeveralRecordsOnlyTheLastTakesTheBuffer(Tls tls) {
        connectAndKeepPlaintext(tls);
        byte[] first = Payloads.random(200, 1);
        byte[] second = Payloads.random(900, 2);
        ByteBuf input = server.buffer(concat(record(first), record(second)));
        server.receive(input);
        assertThat(delivered).map(ByteBufUtil::getBytes).containsExactly(first, second);
        assertThat(lastDelivered()).isSameAs(input);
    }

    @EveryTls
    void theAdaptiveAllocatorsBuffersAreReusedToo(Tls tls) {
        ByteBufAllocator adaptive = NettyFeatures.newAdaptiveAllocator();
        assumeTrue(adaptive != null, "this Netty has no adaptive allocator");
        connectAndKeepPlaintext(tls);
        byte[] plaintext = Payloads.random(500, 1);
        byte[] record = record(plaintext);
        ByteBuf input = adaptive.directBuffer(record.length).writeBytes(record);
        server.receive(input);
        assertThat(lastDelivered()).isSameAs(input);
        assertThat(ByteBufUtil.getBytes(input)).isEqualTo(plaintext);
    }

    @EveryTls
    void memoryThatSomebodyElseCanSeeIsLeftAlone(Tls tls) {
        List<UnaryOperator<ByteBuf>> ways = List.of(
                ByteBuf::retain,
                ByteBuf::retainedSlice,
                ByteBuf::retainedDuplicate,
                Unpooled::unreleasableBuffer,
                memory -> Unpooled.wrappedBuffer(memory.nioBuffer()),
                memory -> allocator.compositeDirectBuffer().addComponent(true, memory.retain()));
        connectAndKeepPlaintext(tls);
        for (UnaryOperator<ByteBuf> share : ways) {
            byte[] plaintext = Payloads.random(100, delivered.size());
            byte[] record = record(plaintext);
            ByteBuf memory = server.buffer(record);
            server.receive(share.apply(memory));
            assertThat(ByteBufUtil.getBytes(lastDelivered())).isEqualTo(plaintext);
            assertThat(ByteBufUtil.getBytes(memory)).isEqualTo(record);
            assertThat(memory.release()).isTrue();
        }
    }

    @EveryTls
    @SuppressWarnings("deprecation")
    void aBufferThatIsTooLargeOrCannotGrowOrIsSwappedIsNotPassedOn(Tls tls) {
        connectAndKeepPlaintext(tls);
        byte[] plaintext = Payloads.random(300, 1);
        for (ByteBuf input : List.of(
                allocator.directBuffer(2048),
                allocator.directBuffer(400, 400),
                allocator.directBuffer(400).order(ByteOrder.LITTLE_ENDIAN))) {
            server.receive(input.writeBytes(record(plaintext)));
            assertThat(lastDelivered()).isNotSameAs(input);
            assertThat(lastDelivered().capacity()).isLessThan(400);
            assertThat(ByteBufUtil.getBytes(lastDelivered())).isEqualTo(plaintext);
        }
    }

    @EveryTls
    void anotherHolderMayMoveTheIndicesBeforeItLetsGo(Tls tls) {
        connect(tls);
        byte[] second = Payloads.random(600, 1);
        ByteBuf input = server.buffer(concat(record(new byte[1]), record(second)));
        server.app.onData = (ctx, bytes) -> {
            if (bytes.length == 1) {
                input.clear().release();
            }
        };
        server.receive(input.retain());
        assertThat(server.app.bytes()).isEqualTo(concat(new byte[1], second));
    }

    @EveryTls
    void aForgedRecordDeliversNothing(Tls tls) {
        connectAndKeepPlaintext(tls);
        byte[] record = record(Payloads.random(100, 1));
        record[40] ^= 1;
        server.receive(record);
        assertThat(delivered).isEmpty();
        assertThat(onlyError(server)).isInstanceOf(SSLException.class);
    }

    @Test
    void aRecordThatTheEngineLeavesUnreadIsKept() {
        SSLEngine real = serverContext(Tls.JDK13).newEngine(allocator);
        AtomicBoolean holdsPlaintext = new AtomicBoolean();
        SSLEngine engine = mock(SSLEngine.class, withSettings().stubOnly().defaultAnswer(call -> {
            if (!call.getMethod().getName().equals("unwrap") || !holdsPlaintext.getAndSet(false)) {
                return delegatesTo(real).answer(call);
            }
            call.<ByteBuffer>getArgument(1).put(new byte[] {'o', 'l', 'd', ' '});
            return new SSLEngineResult(Status.OK, HandshakeStatus.NOT_HANDSHAKING, 0, 4);
        }));
        connect(client(Tls.JDK13), BioPairHandler.tlsServer(engine));
        holdsPlaintext.set(true);
        client.send("new");
        link.pump();
        assertThat(server.app.text()).isEqualTo("old new");
    }
}
