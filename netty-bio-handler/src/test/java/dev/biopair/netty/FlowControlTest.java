package dev.biopair.netty;

import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.TruncationException;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufHolder;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.DefaultByteBufHolder;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelProgressiveFuture;
import io.netty.channel.ChannelProgressiveFutureListener;
import io.netty.channel.ChannelProgressivePromise;
import io.netty.channel.ChannelPromise;
import io.netty.channel.DefaultFileRegion;
import io.netty.channel.FileRegion;
import io.netty.handler.codec.UnsupportedMessageTypeException;
import io.netty.handler.flow.FlowControlHandler;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FlowControlTest extends HandlerTestBase {
    private static final int BOUND = 256 * 1024;

    @EveryTls
    void aStalledPeerCostsBoundedCiphertext(Tls tls) {
        connect(tls);
        client.stall();
        byte[] bytes = Payloads.random(32 << 20, 1);
        // Not from the counting allocator, so that it sees only what the handler holds.
        ChannelFuture written = client.writeAndFlush(Unpooled.wrappedBuffer(bytes));
        assertThat(allocator.liveBytes()).isBetween(1L, BOUND - 1L);
        assertThat(clientTls.counters().ciphertextInFlight()).isBetween(1L, BOUND - 1L);

        server.send("reading goes on");
        link.pump();
        assertThat(client.app.text()).isEqualTo("reading goes on");

        while (!written.isDone()) {
            client.allowWrite(1 << 20);
            assertThat(allocator.liveBytes()).isLessThan(BOUND);
            link.pump();
        }
        assertThat(Arrays.equals(server.app.bytes(), bytes)).isTrue();
        assertThat(allocator.liveBuffers())
                .as("an idle connection holds nothing")
                .isZero();
    }

    @EveryTls
    void memoryForTinyFlushesFollowsTheirBytes(Tls tls) {
        connect(tls);
        client.stall();
        for (int i = 0; i < 1000; i++) {
            client.send(new byte[10]);
        }
        assertThat(allocator.liveBytes()).isLessThan(BOUND / 2);
        client.unstall();
        link.pump();
        assertThat(server.app.size()).isEqualTo(10_000);
    }

    @EveryTls
    void aWindowOfTinyRecordsKeepsToTheBound(Tls tls) {
        connect(tls);
        client.stall();
        for (int i = 0; i < 6000; i++) {
            client.writeAndFlush(Unpooled.wrappedBuffer(new byte[1]));
        }
        assertThat(allocator.liveBytes()).isLessThan(BOUND / 2);
        client.unstall();
        link.pump();
        assertThat(server.app.size()).isEqualTo(6000);
    }

    @EveryTls
    void queuedPlaintextCountsTowardWritability(Tls tls) {
        join(client(tls), server(tls));
        long before = client.bytesBeforeUnwritable();
        client.write(client.buffer(new byte[1000]));
        assertThat(before - client.bytesBeforeUnwritable()).isBetween(1000L, 1200L);
        client.send(new byte[200_000]);
        assertThat(client.isWritable()).as("during the handshake").isFalse();

        link.pump();
        assertThat(server.app.size()).isEqualTo(201_000);
        assertThat(client.isWritable()).isTrue();
        assertThat(client.bytesBeforeUnwritable()).isEqualTo(before);
    }

    @EveryTls
    void oneReadKeepsAskingUntilItYieldsPlaintext(Tls tls) {
        autoRead = false;
        connect(tls);
        server.send(new byte[500]);
        server.send(new byte[500]);
        link.pump(50);
        assertThat(client.app.size()).isZero();

        client.read();
        link.pump(50);
        assertThat(client.app.size()).isEqualTo(500);
        assertThat(client.wantsRead()).isFalse();

        client.read();
        link.pump(50);
        assertThat(client.app.size()).isEqualTo(1000);
    }

    @EveryTls
    void aReadDuringTheHandshakeStillStandsAfterIt(Tls tls) {
        autoRead = false;
        join(client(tls), server(tls));
        client.read();
        link.pump();
        server.send("late");
        link.pump();
        assertThat(client.app.text()).isEqualTo("late");
    }

    @EveryTls
    void aPromiseCompletesWithItsLastRecord(Tls tls) {
        connect(tls);
        client.stall();
        ChannelFuture written = client.send(new byte[40_000]);
        client.allowWrite(clientTls.counters().ciphertextInFlight() - 1);
        assertThat(written.isDone()).isFalse();
        client.allowWrite(1);
        assertThat(written.isSuccess()).isTrue();
    }

    @EveryTls
    void emptyVoidAndCancelledWritesActAsOnAPlainChannel(Tls tls) {
        connect(tls);
        client.stall();
        List<String> order = new ArrayList<>();
        client.write(client.buffer("a")).addListener(f -> order.add("a"));
        client.write(client.buffer("b"), client.voidPromise());
        assertThat(client.write(client.buffer("cancelled")).cancel(false)).isTrue();
        client.write(Unpooled.EMPTY_BUFFER).addListener(f -> order.add("empty"));
        ChannelFuture flushed = client.send("c").addListener(f -> order.add("c"));
        client.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(f -> order.add("lone empty"));
        assertThat(flushed.cancel(false)).isFalse();
        assertThat(order).isEmpty();

        client.unstall();
        link.pump();
        assertThat(order).containsExactly("a", "empty", "c", "lone empty");
        assertThat(server.app.text()).isEqualTo("abc");
        assertThat(client.app.errors).isEmpty();
    }

    @Test
    void aFailedVoidWriteReachesThePipeline() {
        connect(Tls.JDK13);
        client.stall();
        client.writeAndFlush(client.buffer("lost"), client.voidPromise());
        client.cut();
        assertThat(onlyError(client)).isInstanceOf(ClosedChannelException.class);
    }

    @Test
    void aProgressivePromiseCountsPlaintext() {
        connect(Tls.JDK13);
        List<Long> reports = new ArrayList<>();
        ChannelProgressivePromise promise = client.newProgressivePromise();
        promise.addListener(new ChannelProgressiveFutureListener() {
            @Override
            public void operationProgressed(ChannelProgressiveFuture future, long progress, long total) {
                reports.add(progress);
            }

            @Override
            public void operationComplete(ChannelProgressiveFuture future) {}
        });
        client.stall();
        client.writeAndFlush(client.buffer(new byte[40_000]), promise);
        client.allowWrite(16_000);
        assertThat(reports).as("before a record is written").isEmpty();
        client.allowWrite(1000);
        assertThat(reports).containsExactly(16_367L);
        client.unstall();
        assertThat(promise.isSuccess()).isTrue();
        assertThat(reports).containsExactly(16_367L, 32_734L, 40_000L);
    }

    @EveryTls
    void aFileRegionIsStreamedInBoundedPieces(Tls tls, @TempDir Path directory) throws IOException {
        byte[] bytes = Payloads.random(2 << 20, 2);
        File file = Files.write(directory.resolve("file"), bytes).toFile();
        connect(tls);
        client.stall();
        FileRegion region = new DefaultFileRegion(file, 7, bytes.length - 10);
        client.write(client.buffer("<"));
        ChannelFuture written = client.write(region);
        client.write(new DefaultFileRegion(file, 0, 0));
        client.send(">");
        assertThat(allocator.liveBytes()).isLessThan(BOUND);

        client.unstall();
        link.pump();
        assertThat(written.isSuccess()).isTrue();
        assertThat(region.refCnt()).isZero();
        assertThat(server.app.bytes())
                .isEqualTo(concat(new byte[] {'<'}, Arrays.copyOfRange(bytes, 7, bytes.length - 3), new byte[] {'>'}));
    }

    @Test
    void aFileThatIsTooShortCutsTheConnection(@TempDir Path directory) throws IOException {
        File file = Files.write(directory.resolve("file"), new byte[20_000]).toFile();
        connect(Tls.JDK13);
        ChannelFuture written = client.writeAndFlush(new DefaultFileRegion(file, 0, 30_000));
        link.pump();
        assertThat(written.cause()).isInstanceOf(IOException.class);
        assertThat(serverTls.sslCloseFuture().cause()).isInstanceOf(TruncationException.class);
    }

    @Test
    void anyOtherMessageIsFailedAndReleased() {
        connect(Tls.JDK13);
        ByteBufHolder holder = new DefaultByteBufHolder(client.buffer("secret"));
        assertThat(client.writeAndFlush(holder).cause())
                .isInstanceOf(UnsupportedMessageTypeException.class)
                .message()
                .doesNotContain("secret");
        assertThat(holder.refCnt()).isZero();
        assertThat(client.inTransit()).isZero();
        link.assertDataFlows();
    }

    @EveryTls
    void readOnlySharedAndCompositeBuffersAreLeftUnchanged(Tls tls) {
        List<UnaryOperator<ByteBuf>> shapes = List.of(
                bytes -> bytes,
                ByteBuf::asReadOnly,
                bytes -> Unpooled.wrappedBuffer(ByteBufUtil.getBytes(bytes)).asReadOnly(),
                bytes -> Unpooled.wrappedBuffer(bytes.nioBuffer().asReadOnlyBuffer()),
                bytes -> Unpooled.wrappedUnmodifiableBuffer(
                        bytes.slice(0, 3),
                        Unpooled.wrappedBuffer(ByteBufUtil.getBytes(bytes, 3, bytes.readableBytes() - 3))),
                bytes -> Unpooled.wrappedBuffer(bytes.slice(0, 7), bytes.slice(7, bytes.readableBytes() - 7)));
        connect(tls);
        ByteArrayOutputStream sent = new ByteArrayOutputStream();
        for (UnaryOperator<ByteBuf> shape : shapes) {
            for (int size : new int[] {20, 40_000}) {
                byte[] plaintext = Payloads.random(size, size);
                sent.writeBytes(plaintext);
                assertUnchangedBy(shape, plaintext, client::writeAndFlush);
                assertUnchangedBy(shape, client.takeSent(), server::receive);
            }
        }
        assertThat(server.app.bytes()).isEqualTo(sent.toByteArray());
    }

    /** NIO keeps its place in a half-written buffer in that view, so a broadcast's other channels depend on it. */
    @EveryTls
    void theInternalViewOfASharedBufferIsLeftUnchanged(Tls tls) {
        connect(tls);
        for (ByteBufAllocator pool :
                List.of(allocator, requireNonNullElse(NettyFeatures.newAdaptiveAllocator(), allocator))) {
            for (int size : new int[] {100, 15_000, 50_000}) {
                assertViewUnchangedBy(pool.directBuffer(size).writeZero(size), client::writeAndFlush);
                assertViewUnchangedBy(pool.directBuffer().writeBytes(client.takeSent()), server::receive);
            }
        }
        assertThat(server.app.size()).isEqualTo(130_200);
    }

    private static void assertViewUnchangedBy(ByteBuf shared, Consumer<ByteBuf> use) {
        ByteBuffer view = shared.internalNioBuffer(10, 50);
        int position = view.position();
        use.accept(shared.retainedDuplicate());
        assertThat(view.position()).isEqualTo(position);
        assertThat(view.remaining()).isEqualTo(50);
        shared.release();
    }

    private void assertUnchangedBy(UnaryOperator<ByteBuf> shape, byte[] content, Consumer<ByteBuf> use) {
        ByteBuf memory = client.buffer(content);
        ByteBuf shared = shape.apply(Unpooled.unreleasableBuffer(memory));
        use.accept(shared.retain());
        assertThat(ByteBufUtil.getBytes(shared)).isEqualTo(content);
        shared.release();
        memory.release();
    }

    @EveryTls
    void theRecordSizeChangesOnALiveConnection(Tls tls) {
        connect(client(tls).maxRecordSize(1000), server(tls));
        client.send(new byte[2500]);
        clientTls.setMaxRecordSize(4000);
        client.send(new byte[5000]);
        byte[] wire = client.takeSent();
        List<Integer> lengths = recordLengths(wire);
        int overhead = lengths.get(0) - 1000;
        assertThat(lengths).map(length -> length - overhead).containsExactly(1000, 1000, 500, 4000, 1000);
        server.receive(wire);
        assertThat(server.app.size()).isEqualTo(7500);
    }

    @EveryTls
    void smallWritesShareARecordUnlessMergingIsOff(Tls tls) {
        for (boolean merge : new boolean[] {true, false}) {
            connect(client(tls).mergeWrites(merge), server(tls));
            for (int i = 0; i < 64; i++) {
                client.write(client.buffer(new byte[64]));
            }
            client.flush();
            assertThat(recordLengths(client.takeSent())).hasSize(merge ? 1 : 64);
        }
    }

    @Test
    void theCountersFollowTheTraffic() {
        connect(Tls.JDK13);
        client.send(new byte[1000]);
        link.pump();
        Counters sender = clientTls.counters();
        assertThat(sender.plaintextWritten()).isEqualTo(1000);
        assertThat(serverTls.counters().plaintextRead()).isEqualTo(1000);
        assertThat(sender.ciphertextWritten()).isEqualTo(serverTls.counters().ciphertextRead());
        assertThat(sender.flushes()).isEqualTo(client.flushSizes().size());
        assertThat(sender.ciphertextInFlight()).isZero();
    }

    /** All connections of a thread share scratch space. */
    @EveryTls
    void oneConnectionsPlaintextNeverReachesAnother(Tls tls) {
        connect(tls);
        Link first = link;
        connect(tls);
        server.pipeline().addBefore("app", null, new ChannelInboundHandlerAdapter() {
            @Override
            public void channelRead(ChannelHandlerContext ctx, Object message) {
                first.client().send("S".repeat(1500));
                first.pump();
                ctx.fireChannelRead(message);
            }
        });
        for (int size : new int[] {1, 100, 1400}) {
            client.send("p".repeat(size));
        }
        link.pump();
        assertThat(server.app.text()).isEqualTo("p".repeat(1501));
        assertThat(first.server().app.text()).isEqualTo("S".repeat(4500));
    }

    @Test
    void aPromiseThatItsOwnerFailsLeavesTheConnectionAlone() {
        connect(Tls.JDK13);
        client.stall();
        for (int size : new int[] {10, 200_000}) {
            ((ChannelPromise) client.send(new byte[size])).tryFailure(new IOException("the caller's own timeout"));
        }
        client.unstall();
        link.assertDataFlows();
        assertThat(server.app.size()).isEqualTo(200_014);
    }

    @Test
    void theWindowGrowsOnlyWhileTheTransportKeepsUp() {
        connect(Tls.JDK13);
        byte[] megabyte = new byte[1 << 20];
        client.stall();
        client.send(megabyte);
        assertThat(clientTls.counters().ciphertextInFlight()).isBetween(48 * 1024L, 65 * 1024L);

        client.unstall();
        for (int i = 0; i < 8; i++) {
            client.send(megabyte);
            client.takeSent();
        }
        client.stall();
        client.send(megabyte);
        assertThat(clientTls.counters().ciphertextInFlight()).isBetween(110 * 1024L, 127 * 1024L);

        client.allowWrite(200_000);
        assertThat(clientTls.counters().ciphertextInFlight()).isLessThan(65 * 1024L);
    }

    @Test
    void thePeersCloseWaitsWhileAFlowControlHandlerEmptiesItsQueue() {
        connect(Tls.JDK13);
        server.pipeline().addBefore("app", null, new FlowControlHandler());
        server.config().setAutoRead(false);
        List.of("a", "b", "c").forEach(client::send);
        clientTls.shutdownOutput();
        server.receive(client.takeSent());
        server.app.onData = (ctx, bytes) -> {
            ctx.flush();
            server.config().setAutoRead(false);
        };

        for (int i = 0; i < 3; i++) {
            assertThat(server.isOpen()).isTrue();
            server.config().setAutoRead(true);
        }

        assertThat(server.app.text()).isEqualTo("abc");
        server.config().setAutoRead(true);
        assertThat(serverTls.sslCloseFuture().isSuccess()).isTrue();
    }
}
