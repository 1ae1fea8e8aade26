package dev.biopair.examples;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.TruncationException;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.SimChannel;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.util.concurrent.Future;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.IntSummaryStatistics;
import java.util.List;
import java.util.zip.DeflaterOutputStream;
import java.util.zip.InflaterInputStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class DeflateFilterTest {
    private final CountingAllocator allocator = new CountingAllocator();
    private final List<SimChannel> channels = new ArrayList<>();

    private SimChannel channel(int pairSize) {
        SimChannel channel = new SimChannel(
                allocator,
                true,
                BioPairHandler.forFilter(new DeflateFilter())
                        .bufferSize(pairSize)
                        .build());
        channels.add(channel);
        return channel;
    }

    @AfterEach
    void everyBufferIsReleased() {
        channels.forEach(SimChannel::cut);
        assertThat(allocator.liveBuffers()).isZero();
    }

    private static BioPairHandler handler(SimChannel channel) {
        return channel.pipeline().get(BioPairHandler.class);
    }

    private static byte[] zlib(byte[] plaintext) throws IOException {
        ByteArrayOutputStream compressed = new ByteArrayOutputStream();
        try (OutputStream out = new DeflaterOutputStream(compressed)) {
            out.write(plaintext);
        }
        return compressed.toByteArray();
    }

    @ParameterizedTest
    @CsvSource({"1, 65536", "2, 1", "7, 100", "1000, 333", "17408, 65536", "2147483647, 65536"})
    void carriesDataBothWaysAndEndsCleanly(int pairSize, int readSize) {
        byte[] noise = Payloads.random(pairSize < 7 ? 1000 : 40_000, pairSize);
        byte[] text = "all work and no play ".repeat(5000).getBytes(US_ASCII);
        Link link = new Link(channel(pairSize), channel(pairSize));
        Future<Channel> serverSawEnd = handler(link.server()).sslCloseFuture();

        link.client().send(noise);
        link.server().send(text);
        assertThat(link.server().inTransit()).isLessThan(text.length / 50);
        link.pump(readSize);
        assertThat(link.server().app.bytes()).isEqualTo(noise);
        assertThat(link.client().app.bytes()).isEqualTo(text);

        link.client().closeGracefully();
        link.pump(readSize);
        assertThat(serverSawEnd.isSuccess()).isTrue();
        assertThat(link.server().app.errors).isEmpty();
    }

    @Test
    void writesAStreamThatTheJdkReads() throws IOException {
        byte[] payload = Payloads.random(50_000, 1);
        SimChannel sender = channel(0);
        sender.send(payload);
        handler(sender).shutdownOutput();

        assertThat(new InflaterInputStream(new ByteArrayInputStream(sender.takeSent())))
                .hasBinaryContent(payload);
    }

    @Test
    void givesHighlyCompressedInputInBoundedPieces() throws IOException {
        SimChannel receiver = channel(0);
        IntSummaryStatistics pieces = new IntSummaryStatistics();
        receiver.app.onData = (ctx, bytes) -> pieces.accept(bytes.length);

        receiver.receive(zlib(new byte[4 << 20]));

        assertThat(pieces.getSum()).isEqualTo(4 << 20);
        assertThat(pieces.getMax()).isEqualTo(DeflateFilter.MAX_CHUNK);
    }

    @Test
    void detectsACutAtEveryPoint() throws IOException {
        byte[] stream = zlib("a message that does not arrive whole".getBytes(US_ASCII));
        for (int length = 0; length < stream.length; length++) {
            SimChannel receiver = channel(3);
            Future<Channel> end = handler(receiver).sslCloseFuture();
            receiver.receive(Arrays.copyOf(stream, length));
            receiver.cut();

            assertThat(end.cause()).as("cut after %d bytes", length).isInstanceOf(TruncationException.class);
            assertThat(receiver.app.errors).hasSize(length == 0 ? 0 : 1);
        }
    }

    @Test
    void aBadChecksumClosesWithoutACleanEnd() throws IOException {
        byte[] stream = zlib("hello".getBytes(US_ASCII));
        stream[stream.length - 1] ^= 1;
        SimChannel receiver = channel(0);

        receiver.receive(stream);

        assertThat(receiver.app.errors).singleElement().asString().contains("bad zlib stream");
        assertThat(receiver.isOpen()).isFalse();
        assertThat(receiver.takeSent()).isEmpty();
    }

    @Test
    void refusesAStreamThatNeedsADictionary() {
        SimChannel receiver = channel(0);
        receiver.receive(HexFormat.of().parseHex("78bb0000000100"));
        assertThat(receiver.app.errors).singleElement().asString().contains("preset dictionary");
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 0})
    void stopLeavesWhatFollowsTheStream(int pairSize) throws IOException {
        SimChannel receiver = channel(pairSize);
        ChannelFuture stopped = handler(receiver).stop();

        receiver.receive(Unpooled.wrappedBuffer(zlib("packed, ".getBytes(US_ASCII)), "plain".getBytes(US_ASCII)));

        assertThat(stopped.isSuccess()).isTrue();
        assertThat(receiver.app.text()).isEqualTo("packed, plain");
    }
}
