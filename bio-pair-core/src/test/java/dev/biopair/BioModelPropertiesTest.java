package dev.biopair;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.Payloads;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.Iterator;
import java.util.List;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.Tuple;

/** Random operations on a pair and on a model made of two plain lists must agree in every result and counter. */
class BioModelPropertiesTest {
    enum Kind {
        WRITE_ARRAY,
        WRITE_NIO,
        WRITE_BUF,
        WRITE_RETAINED,
        OFFER,
        READ_ARRAY,
        READ_NIO,
        READ_BUF,
        TAKE,
        PEEK,
        SKIP,
        RESET_REQUEST,
        RESET,
        SHUTDOWN,
        UNPAIR,
        PAIR
    }

    record Operation(Kind kind, int side, int length) {}

    /** One half: the bytes that it wrote, and its flags. */
    static final class Model {
        final ArrayDeque<Byte> written = new ArrayDeque<>();
        int size;
        int request;
        boolean shutDown;
        boolean retryRead;
        boolean retryWrite;
    }

    private static final int THROWS = Integer.MIN_VALUE;
    private static final CountingAllocator ALLOCATOR = new CountingAllocator();

    private final Model[] models = new Model[2];
    private boolean paired;

    @Provide
    Arbitrary<List<Operation>> operations() {
        Arbitrary<Kind> kinds = Arbitraries.frequencyOf(
                Tuple.of(30, Arbitraries.of(EnumSet.range(Kind.WRITE_ARRAY, Kind.RESET_REQUEST))),
                Tuple.of(1, Arbitraries.of(Kind.RESET, Kind.SHUTDOWN, Kind.UNPAIR)),
                Tuple.of(3, Arbitraries.just(Kind.PAIR)));
        Arbitrary<Integer> lengths = Arbitraries.oneOf(
                Arbitraries.integers().between(0, 12),
                Arbitraries.integers().between(400, 700),
                Arbitraries.integers().between(0, 20_000));
        return Combinators.combine(kinds, Arbitraries.integers().between(0, 1), lengths)
                .as(Operation::new)
                .list()
                .ofMinSize(20)
                .ofMaxSize(80);
    }

    @Provide
    Arbitrary<Integer> sizes() {
        return Arbitraries.of(1, 2, 7, 600, 5000, 17_408, Integer.MAX_VALUE);
    }

    @Property(tries = 600, seed = "20261221")
    void agreesWithTheModel(
            @ForAll("sizes") int first, @ForAll("sizes") int second, @ForAll("operations") List<Operation> operations) {
        try (BioPair pair = BioPair.create(ALLOCATOR, first, second)) {
            Bio[] halves = {pair.internal(), pair.network()};
            Arrays.setAll(models, i -> new Model());
            models[0].size = first;
            models[1].size = second;
            paired = true;
            int step = 0;
            for (Operation operation : operations) {
                int side = operation.side();
                apply(operation, halves[side], halves[1 - side], models[side], models[1 - side], step++);
                compare(halves[0], models[0], models[1]);
                compare(halves[1], models[1], models[0]);
                if (models[0].written.isEmpty() && models[1].written.isEmpty()) {
                    assertThat(ALLOCATOR.liveBuffers())
                            .as("an empty pair holds nothing")
                            .isZero();
                }
            }
        }
        assertThat(ALLOCATOR.liveBuffers()).isZero();
    }

    private void apply(Operation operation, Bio bio, Bio peer, Model own, Model other, int step) {
        switch (operation.kind()) {
            case WRITE_ARRAY, WRITE_NIO, WRITE_BUF, WRITE_RETAINED, OFFER -> {
                byte[] bytes = Payloads.random(operation.length(), step);
                assertThat(write(operation.kind(), bio, bytes)).isEqualTo(modelWrite(operation.kind(), own, bytes));
            }
            case READ_ARRAY, READ_NIO, READ_BUF, TAKE, PEEK, SKIP -> checkRead(operation, bio, own, other);
            case RESET_REQUEST -> {
                bio.resetReadRequest();
                own.request = 0;
            }
            case RESET -> {
                bio.reset();
                own.written.clear();
            }
            case SHUTDOWN -> {
                bio.shutdownWrite();
                own.shutDown = true;
            }
            case UNPAIR -> {
                bio.unpair();
                paired = false;
                own.written.clear();
                other.written.clear();
            }
            case PAIR -> {
                assertThat(catchThrowable(() -> bio.pairWith(peer)) != null).isEqualTo(paired);
                for (Model model : paired ? new Model[0] : models) {
                    model.shutDown = false;
                    model.request = 0;
                }
                paired = true;
            }
        }
    }

    private static int write(Kind kind, Bio bio, byte[] bytes) {
        ByteBuf buffer = ALLOCATOR
                .directBuffer(bytes.length + 1)
                .writeByte(0)
                .writeBytes(bytes)
                .skipBytes(1);
        try {
            return switch (kind) {
                case WRITE_ARRAY -> bio.write(bytes);
                case WRITE_NIO -> bio.write(ByteBuffer.wrap(bytes));
                case WRITE_BUF -> bio.write(buffer);
                case WRITE_RETAINED -> bio.writeRetained(buffer, 1, bytes.length);
                default -> {
                    boolean taken = bio.offer(buffer);
                    buffer = taken ? Unpooled.EMPTY_BUFFER : buffer;
                    yield taken ? bytes.length : 0;
                }
            };
        } catch (IOException e) {
            return THROWS;
        } finally {
            buffer.release();
        }
    }

    private int modelWrite(Kind kind, Model own, byte[] bytes) {
        own.retryRead = false;
        own.retryWrite = false;
        own.request = paired ? 0 : own.request;
        if (!paired || own.shutDown) {
            return THROWS;
        }
        int count = Math.min(bytes.length, own.size - own.written.size());
        count = kind == Kind.OFFER && count < bytes.length ? 0 : count;
        own.retryWrite = count == 0 && bytes.length > 0;
        for (int i = 0; i < count; i++) {
            own.written.add(bytes[i]);
        }
        return count;
    }

    private void checkRead(Operation operation, Bio bio, Model own, Model other) {
        int wanted = operation.length();
        boolean peek = operation.kind() == Kind.PEEK;
        byte[] got = new byte[wanted];
        int result = read(operation.kind(), bio, got);
        own.retryRead = false;
        own.retryWrite = false;
        if (!paired) {
            assertThat(result).isEqualTo(THROWS);
            return;
        }
        int available = other.written.size();
        boolean starved = wanted > 0 && (peek ? available < wanted : available == 0);
        own.retryRead = starved && !other.shutDown;
        other.request = own.retryRead ? wanted - available : 0;
        if (starved) {
            assertThat(result).isEqualTo(other.shutDown ? -1 : 0);
            return;
        }
        int most = Math.min(wanted, available);
        assertThat(result).isBetween(operation.kind() == Kind.TAKE ? Math.min(1, most) : most, most);
        byte[] expected = new byte[result];
        Iterator<Byte> queued = other.written.iterator();
        for (int i = 0; i < result; i++) {
            expected[i] = peek ? queued.next() : other.written.remove();
        }
        if (operation.kind() != Kind.SKIP) {
            assertThat(Arrays.equals(got, 0, result, expected, 0, result))
                    .as("the bytes read")
                    .isTrue();
        }
    }

    private static int read(Kind kind, Bio bio, byte[] target) {
        try {
            return switch (kind) {
                case READ_ARRAY -> bio.read(target);
                case READ_NIO -> bio.read(ByteBuffer.wrap(target));
                case READ_BUF -> bio.read(Unpooled.wrappedBuffer(target).clear());
                case SKIP -> bio.skip(target.length);
                default -> {
                    ByteBuf bytes = kind == Kind.TAKE ? bio.take(target.length) : bio.peek(target.length);
                    if (bytes == null) {
                        yield bio.shouldRead() || target.length == 0 ? 0 : -1;
                    }
                    int count = bytes.readableBytes();
                    bytes.getBytes(bytes.readerIndex(), target, 0, count);
                    if (kind == Kind.TAKE) {
                        bytes.release();
                    }
                    yield count;
                }
            };
        } catch (IOException e) {
            return THROWS;
        }
    }

    private void compare(Bio bio, Model own, Model other) {
        int guarantee = !paired || own.shutDown ? 0 : own.size - own.written.size();
        assertThat(List.of(
                        bio.pending(),
                        bio.writePending(),
                        bio.writeGuarantee(),
                        bio.readRequest(),
                        bio.isEof(),
                        bio.shouldRead(),
                        bio.shouldWrite(),
                        bio.shouldRetry()))
                .isEqualTo(List.of(
                        other.written.size(),
                        own.written.size(),
                        guarantee,
                        Math.min(own.request, guarantee),
                        !paired || (other.shutDown && other.written.isEmpty()),
                        own.retryRead,
                        own.retryWrite,
                        own.retryRead || own.retryWrite));
    }
}
