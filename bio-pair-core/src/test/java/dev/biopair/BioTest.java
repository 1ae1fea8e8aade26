package dev.biopair;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.testkit.CountingAllocator;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** One test for each row of the table that maps OpenSSL's calls to ours. */
class BioTest {
    private final CountingAllocator allocator = new CountingAllocator();
    private final BioPair pair = BioPair.create(allocator, 8, 4);
    private final Bio a = pair.internal();
    private final Bio b = pair.network();

    @AfterEach
    void closingReleasesEverything() {
        pair.close();
        assertThat(allocator.liveBuffers()).isZero();
    }

    private static byte[] bytes(String text) {
        return text.getBytes(US_ASCII);
    }

    private static String drain(Bio half) throws IOException {
        byte[] all = new byte[half.pending()];
        half.read(all);
        return new String(all, US_ASCII);
    }

    @Test
    void aNewHalfIsUnpaired() {
        Bio lone = new Bio(allocator);
        assertThat(lone.writeBufferSize()).isEqualTo(17_408);
        assertThat(lone.writeGuarantee()).isZero();
        assertThat(lone.pending()).isZero();
        assertThat(lone.isEof()).isTrue();
        assertThatThrownBy(() -> lone.write(new byte[1]))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("paired");
        assertThatThrownBy(() -> lone.read(new byte[1]))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("paired");
    }

    @Test
    void aSizeOfZeroMeansTheDefault() {
        try (BioPair mixed = BioPair.create(allocator, 0, 5)) {
            assertThat(mixed.internal().writeBufferSize()).isEqualTo(17_408);
            assertThat(mixed.network().writeBufferSize()).isEqualTo(5);
        }
        assertThatThrownBy(() -> BioPair.create(allocator, -1, 0)).isInstanceOf(IllegalArgumentException.class);
    }

    @Test
    void pairingNeedsTwoFreeHalves() {
        Bio lone = new Bio(allocator);
        assertThatThrownBy(() -> a.pairWith(lone)).isInstanceOf(IllegalStateException.class);
        assertThatThrownBy(() -> lone.pairWith(a)).isInstanceOf(IllegalStateException.class);
        assertThatThrownBy(() -> lone.pairWith(lone)).isInstanceOf(IllegalArgumentException.class);
    }

    @Test
    void pairingAgainStartsAfresh() throws IOException {
        a.write(bytes("lost"));
        a.read(new byte[3]);
        a.shutdownWrite();
        a.unpair();
        a.unpair();
        assertThat(allocator.liveBuffers()).isZero();

        b.pairWith(a);
        assertThat(b.pending()).isZero();
        assertThat(b.readRequest()).isZero();
        assertThat(a.write(bytes("new"))).isEqualTo(3);
    }

    @Test
    void closingOneHalfLeavesTheOtherOpen() throws IOException {
        b.write(bytes("x"));
        a.close();
        a.close();
        assertThat(a.isOpen()).isFalse();
        assertThat(b.isOpen()).isTrue();
        assertThat(b.isEof()).isTrue();
        assertThatThrownBy(() -> a.read(new byte[1])).isInstanceOf(ClosedChannelException.class);
        assertThatThrownBy(() -> b.pairWith(a)).isInstanceOf(IllegalStateException.class);
    }

    @Test
    void theSizeChangesOnlyWhileUnpaired() {
        assertThatThrownBy(() -> a.setWriteBufferSize(9)).isInstanceOf(IllegalStateException.class);
        a.unpair();
        assertThatThrownBy(() -> a.setWriteBufferSize(0)).isInstanceOf(IllegalArgumentException.class);
        a.setWriteBufferSize(1);
        assertThat(a.writeBufferSize()).isEqualTo(1);
    }

    @Test
    void aWriteTakesWhatFits() throws IOException {
        ByteBuffer source = ByteBuffer.wrap(bytes("abcdef"));
        assertThat(b.write(source)).isEqualTo(4);
        assertThat(source.remaining()).isEqualTo(2);
        assertThat(b.shouldRetry()).isFalse();
        assertThat(b.write(source)).isZero();
        assertThat(List.of(b.shouldRetry(), b.shouldWrite(), b.shouldRead())).containsExactly(true, true, false);
        assertThat(List.of(a.pending(), b.writePending(), b.writeGuarantee())).containsExactly(4, 4, 0);
    }

    @Test
    void anEmptyReadLeavesARequest() throws IOException {
        assertThat(b.read(new byte[6])).isZero();
        assertThat(List.of(b.shouldRetry(), b.shouldRead(), b.shouldWrite())).containsExactly(true, true, false);
        assertThat(a.readRequest()).isEqualTo(6);
        b.read(new byte[100]);
        assertThat(a.readRequest()).isEqualTo(8);
        a.resetReadRequest();
        assertThat(a.readRequest()).isZero();
        b.read(new byte[2]);
        a.shutdownWrite();
        assertThat(a.readRequest()).as("never above the guarantee").isZero();
    }

    @Test
    void thePeerDrainsThenSeesTheEnd() throws IOException {
        a.write(bytes("bye"));
        a.shutdownWrite();
        assertThatThrownBy(() -> a.write(new byte[1]))
                .isInstanceOf(IOException.class)
                .hasMessageContaining("shut down");
        assertThat(b.isEof()).isFalse();
        assertThat(drain(b)).isEqualTo("bye");
        assertThat(b.read(new byte[1])).isEqualTo(-1);
        assertThat(b.shouldRetry()).isFalse();
        assertThat(b.isEof()).isTrue();
        assertThat(b.write(bytes("ok"))).isEqualTo(2);
    }

    @Test
    void resetEmptiesOneDirectionAndKeepsFlags() throws IOException {
        a.write(bytes("out"));
        b.write(bytes("in"));
        a.shutdownWrite();
        a.reset();
        assertThat(b.isEof()).isTrue();
        assertThat(drain(a)).isEqualTo("in");
    }

    @Test
    void peekAsksForWhatIsMissing() throws IOException {
        a.write(bytes("abc"));
        assertThat(b.peek(5)).isNull();
        assertThat(a.readRequest()).isEqualTo(2);
        a.write(bytes("de"));
        assertThat(b.peek(5).toString(US_ASCII)).isEqualTo("abcde");
        assertThat(b.skip(2)).isEqualTo(2);
        assertThat(drain(b)).isEqualTo("cde");
    }

    @Test
    void aLargeBufferIsMovedNotCopied() throws IOException {
        try (BioPair wide = BioPair.create(allocator)) {
            ByteBuf given = allocator.directBuffer(4096).writeZero(4096);
            assertThat(wide.internal().offer(given)).isTrue();
            ByteBuf taken = wide.network().take(Integer.MAX_VALUE);
            assertThat(taken).isSameAs(given);
            assertThat(allocator.allocations()).isEqualTo(1);
            taken.release();
        }
    }

    @Test
    void aRefusedOfferStaysTheCallers() throws IOException {
        ByteBuf tooLong = Unpooled.wrappedBuffer(bytes("abcde"));
        assertThat(b.offer(tooLong)).isFalse();
        assertThat(b.shouldWrite()).isTrue();
        assertThat(tooLong.refCnt()).isEqualTo(1);
        assertThat(a.pending()).isZero();
    }

    @Test
    void spareCapacityOfACallersBufferIsNeverWritten() throws IOException {
        byte[] memory = bytes("ab......");
        a.offer(Unpooled.wrappedBuffer(memory).writerIndex(2));
        a.write(bytes("cd"));
        assertThat(new String(memory, US_ASCII)).isEqualTo("ab......");
        assertThat(drain(b)).isEqualTo("abcd");
    }

    @Test
    void fewBytesDoNotPinLargeBuffers() throws IOException {
        try (BioPair unbounded = BioPair.create(allocator, Integer.MAX_VALUE, 0)) {
            for (int i = 0; i < 200; i++) {
                ByteBuf large = allocator.directBuffer(65_536).writeZero(i % 2 == 0 ? 3 : 600);
                assertThat(unbounded.internal().offer(large)).isTrue();
            }
            assertThat(unbounded.network().pending()).isEqualTo(60_300);
            assertThat(allocator.liveBytes())
                    .as("the bytes, and one pinned buffer")
                    .isLessThan(2 * 60_300 + 65_536);
        }
    }

    @Test
    void aFailedAllocationLosesNothing() throws IOException {
        try (BioPair wide = BioPair.create(allocator)) {
            wide.internal().write(bytes("kept"));
            allocator.failAfter(0);
            ByteBuffer refused = ByteBuffer.allocate(1000);
            assertThatThrownBy(() -> wide.internal().write(refused)).isInstanceOf(OutOfMemoryError.class);
            assertThat(refused.remaining()).isEqualTo(1000);
            assertThat(drain(wide.network())).isEqualTo("kept");
        }
    }
}
