package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Link;
import dev.biopair.testkit.Nestings;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.CompositeByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandler;
import java.io.ByteArrayOutputStream;
import java.net.URI;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A codec takes any kind of buffer, and leaves it as its other holders knew it. */
class SharedBuffersTest extends CodecTestBase {
    private enum Framing {
        LENGTH,
        WEBSOCKET
    }

    private Link open(Framing framing, int frameSize) {
        ChannelHandler first = framing == Framing.LENGTH
                ? new LengthFrameCodec(frameSize)
                : WebSocketFrameCodec.client(URI.create("ws://localhost/"), frameSize);
        ChannelHandler second = framing == Framing.LENGTH
                ? new LengthFrameCodec(frameSize)
                : WebSocketFrameCodec.server("/", frameSize);
        return new Link(new SimChannel(allocator, true, first), new SimChannel(allocator, true, second));
    }

    /** Moves all that one side has sent, in random nestings. */
    private static void carry(SimChannel from, SimChannel to, Nestings nestings, SplittableRandom random) {
        while (from.inTransit() > 0) {
            to.receive(nestings.of(from.takeSent(1 + random.nextInt(700))));
        }
    }

    @ParameterizedTest
    @EnumSource
    void carriesEveryNestingBothWays(Framing framing) {
        for (int seed = 0; seed < 100; seed++) {
            SplittableRandom random = new SplittableRandom(seed);
            try (Nestings nestings = new Nestings(seed, allocator);
                    Link pair = open(framing, 200 + random.nextInt(1500))) {
                carry(pair.client(), pair.server(), nestings, random);
                carry(pair.server(), pair.client(), nestings, random);
                for (Link way : List.of(pair, new Link(pair.server(), pair.client()))) {
                    ByteArrayOutputStream sent = new ByteArrayOutputStream();
                    for (int writes = 1 + random.nextInt(3); writes > 0; writes--) {
                        byte[] data = Payloads.random(1 + random.nextInt(2000), random.nextLong());
                        sent.writeBytes(data);
                        way.client().write(nestings.of(data));
                    }
                    way.client().flush();
                    carry(way.client(), way.server(), nestings, random);
                    assertThat(way.server().app.errors).as("seed %d", seed).isEmpty();
                    assertThat(way.server().app.bytes()).as("seed %d", seed).isEqualTo(sent.toByteArray());
                }
                assertThat(nestings.sharedBuffersAreUnchanged())
                        .as("seed %d:%s", seed, nestings.recipe())
                        .isTrue();
            }
        }
    }

    @Test
    void eapAndTdsReadEveryNesting() {
        for (int seed = 0; seed < 20; seed++) {
            boolean eap = seed % 2 == 0;
            join(
                    channel(
                            eap ? EapTlsCodec.peer("alice").byteStream(true).build() : new TdsHandshakeCodec(),
                            client(Tls.JDK12).build()),
                    channel(
                            eap
                                    ? EapTlsCodec.server()
                                            .allowAnonymousPeer(true)
                                            .byteStream(true)
                                            .build()
                                    : new TdsHandshakeCodec(),
                            server(Tls.JDK12).build()));
            SplittableRandom random = new SplittableRandom(seed);
            try (Nestings nestings = new Nestings(seed, allocator)) {
                for (int turn = 0; turn < 20; turn++) {
                    server.runPendingTasks();
                    carry(server, client, nestings, random);
                    carry(client, server, nestings, random);
                }
                link.assertHandshakesSucceeded();
                assertThat(nestings.sharedBuffersAreUnchanged())
                        .as("seed %d", seed)
                        .isTrue();
            }
        }
    }

    @Test
    void addsNothingToACompositeThatItWasGiven() {
        SimChannel channel = channel(new LengthFrameCodec());
        CompositeByteBuf shared = Unpooled.compositeBuffer().addComponent(true, channel.buffer("a"));
        channel.write(shared.retain());
        channel.send("b");
        assertThat(channel.takeSent()).isEqualTo(hex("00000002 6162"));
        assertThat(shared.numComponents()).isOne();
        assertThat(shared.toString(US_ASCII)).isEqualTo("a");
        shared.release();
    }

    @Test
    void aCopyThatCannotBeMadeFailsTheWriteAndCloses() {
        SimChannel channel = channel(new LengthFrameCodec());
        ByteBuf readOnly = channel.buffer("a").asReadOnly();
        allocator.failAfter(0);
        assertThat(channel.write(readOnly).cause()).isInstanceOf(OutOfMemoryError.class);
        assertThat(channel.isOpen()).isFalse();
    }

    @Test
    void aConstantGoAheadServesManyConnections() {
        ByteBuf goAhead = Unpooled.unreleasableBuffer(Unpooled.copiedBuffer("GO\n", US_ASCII));
        for (int i = 0; i < 2; i++) {
            SimChannel channel = channel();
            channel.stall();
            StartTls.server(
                    channel.pipeline().context("app"),
                    goAhead,
                    server(Tls.JDK13).build());
            channel.runPendingTasks();
            channel.allowWrite(1);
            channel.unstall();
            assertThat(channel.takeSent()).asString(US_ASCII).isEqualTo("GO\n");
        }
    }

    @ParameterizedTest
    @EnumSource
    void twoThreadsSendTheSameConstants(Framing framing) throws Exception {
        byte[] data = Payloads.random(40_000, 1);
        ByteBuffer direct = ByteBuffer.allocateDirect(data.length).put(data).flip();
        ByteBuf readOnly = Unpooled.wrappedBuffer(ByteBuffer.wrap(data).asReadOnlyBuffer());
        List<ByteBuf> constants = List.of(
                Unpooled.wrappedBuffer(data),
                Unpooled.wrappedBuffer(direct),
                Unpooled.wrappedBuffer(direct.asReadOnlyBuffer()),
                readOnly,
                Unpooled.compositeBuffer().addComponent(true, readOnly.retain()));
        List<CompletableFuture<Void>> senders = new ArrayList<>();
        for (int i = 0; i < 2; i++) {
            senders.add(CompletableFuture.runAsync(
                    () -> sendEach(framing, constants, data), task -> new Thread(task).start()));
        }
        CompletableFuture.allOf(senders.get(0), senders.get(1)).get(60, TimeUnit.SECONDS);
        constants.forEach(ByteBuf::release);
    }

    private void sendEach(Framing framing, List<ByteBuf> constants, byte[] data) {
        for (ByteBuf constant : constants) {
            try (Link pair = open(framing, 1000).pump()) {
                for (int i = 0; i < 10; i++) {
                    pair.server().writeAndFlush(constant.retain());
                }
                pair.pump();
                assertThat(pair.client().app.bytes())
                        .isEqualTo(concat(data, data, data, data, data, data, data, data, data, data));
            }
        }
    }
}
