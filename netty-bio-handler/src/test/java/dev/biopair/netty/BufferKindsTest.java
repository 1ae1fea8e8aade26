package dev.biopair.netty;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.Nestings;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;

/** Whatever a buffer is made of, and whoever else holds it, its readable bytes are what the peer gets. */
class BufferKindsTest extends HandlerTestBase {
    private static final int[] SIZES = {1, 30, 600, 5000, 20_000, 70_000};

    @EveryTls
    void anyNestingIsSentAndReceivedAsItReads(Tls tls) {
        for (int seed = 0; seed < 160; seed++) {
            SplittableRandom random = new SplittableRandom(seed);
            if (seed % 20 == 0) {
                connect(client(tls).mergeWrites(seed % 40 == 0), server(tls).bufferSize(seed % 60 == 0 ? 700 : 0));
            }
            try (Nestings nestings = new Nestings(seed, allocator)) {
                int start = server.app.size();
                ByteArrayOutputStream sent = new ByteArrayOutputStream();
                for (int writes = 1 + random.nextInt(3); writes > 0; writes--) {
                    byte[] bytes = Payloads.random(1 + random.nextInt(SIZES[random.nextInt(SIZES.length)]), seed);
                    sent.writeBytes(bytes);
                    client.write(nestings.of(bytes));
                }
                client.flush();
                while (client.inTransit() > 0) {
                    server.receive(nestings.of(client.takeSent(1 + random.nextInt(40_000))));
                }
                assertThat(client.app.errors).isEmpty();
                assertThat(server.app.errors).isEmpty();
                byte[] all = server.app.bytes();
                assertThat(Arrays.mismatch(Arrays.copyOfRange(all, start, all.length), sent.toByteArray()))
                        .as("first wrong byte with seed %d:%s", seed, nestings.recipe())
                        .isEqualTo(-1);
                assertThat(nestings.sharedBuffersAreUnchanged())
                        .as("seed %d:%s", seed, nestings.recipe())
                        .isTrue();
            }
        }
    }

    @Test
    void aSliceSendsItsOwnBytesAndNotItsParents() {
        connect(Tls.JDK13);
        ByteBuf parent = client.buffer("PRIVATE-CONTENT|public-content-");
        client.writeAndFlush(parent.retainedSlice(16, 15));
        client.writeAndFlush(parent.retain().slice(16, 15));
        parent.release();
        link.pump();
        assertThat(server.app.text()).isEqualTo("public-content-".repeat(2));
    }

    @Test
    @SuppressWarnings("deprecation")
    void aConstantWhoseCountNeverRisesCanBeWrittenTwice() {
        connect(Tls.JDK13);
        ByteBuf constant = Unpooled.unmodifiableBuffer(
                Unpooled.unreleasableBuffer(Unpooled.wrappedBuffer("hi".getBytes(US_ASCII))));
        client.writeAndFlush(constant.retain());
        client.writeAndFlush(constant.retain());
        link.pump();
        assertThat(server.app.text()).isEqualTo("hihi");
    }

    @EveryTls
    void twoThreadsCanWriteOneConstant(Tls tls) {
        byte[] bytes = Payloads.random(40_000, 1);
        for (ByteBuf constant : List.of(
                allocator.directBuffer().writeBytes(bytes),
                allocator.heapBuffer().writeBytes(bytes),
                Unpooled.wrappedBuffer(ByteBuffer.wrap(bytes).asReadOnlyBuffer()))) {
            Supplier<ByteBuf> large = () -> allocator.compositeBuffer().addComponent(true, constant.retain());
            CyclicBarrier together = new CyclicBarrier(2);
            List<CompletableFuture<Integer>> threads = List.of(newLink(tls), newLink(tls)).stream()
                    .map(own -> CompletableFuture.supplyAsync(
                            () -> wrongWrites(own, large, bytes, together), task -> new Thread(task).start()))
                    .toList();
            assertThat(threads.stream().map(CompletableFuture::join).toList()).containsExactly(0, 0);
            assertThat(constant.release()).isTrue();
        }
    }

    private Link newLink(Tls tls) {
        connect(tls);
        return link;
    }

    private static int wrongWrites(Link link, Supplier<ByteBuf> writes, byte[] expected, CyclicBarrier together) {
        SimChannel client = link.client();
        try {
            together.await(30, TimeUnit.SECONDS);
        } catch (Exception e) {
            throw new AssertionError(e);
        }
        int count = 40;
        for (int i = 0; i < count; i++) {
            client.writeAndFlush(writes.get());
        }
        link.pump();
        byte[] received = link.server().app.bytes();
        assertThat(received).hasSize(count * expected.length);
        int wrong = 0;
        for (int at = 0; at < received.length; at += expected.length) {
            wrong += Arrays.equals(received, at, at + expected.length, expected, 0, expected.length) ? 0 : 1;
        }
        return wrong;
    }
}
