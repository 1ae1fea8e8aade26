package dev.biopair.testkit;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.CompositeByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.util.ResourceLeakDetector;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.SplittableRandom;

/**
 * Puts bytes into seeded nestings of every kind of {@link ByteBuf}. Each layer adds bytes on both sides that are not part
 * of the result, so that a wrong offset shows. Closing releases the references that stand for other holders.
 */
@SuppressWarnings("deprecation") // Users still have swapped and unmodifiable buffers.
public final class Nestings implements AutoCloseable {
    private static final ByteBufAllocator UNPOOLED = new UnpooledByteBufAllocator(false);
    private static final ByteBufAllocator ADAPTIVE =
            Objects.requireNonNullElse(NettyFeatures.newAdaptiveAllocator(), UNPOOLED);

    private record Held(ByteBuf buffer, int readerIndex, ByteBuffer readable) {}

    private final SplittableRandom random;
    private final List<ByteBufAllocator> allocators;
    private final List<Held> held = new ArrayList<>();
    private final StringBuilder recipe = new StringBuilder();

    public Nestings(long seed, ByteBufAllocator pooled) {
        random = new SplittableRandom(seed);
        allocators = List.of(pooled, pooled, UNPOOLED, ADAPTIVE);
    }

    /** A buffer whose readable bytes are these. The caller owns one reference. */
    public ByteBuf of(byte[] content) {
        ByteBuf nested = nest(content, random.nextInt(4));
        if (!Arrays.equals(ByteBufUtil.getBytes(nested), content)) {
            throw new AssertionError("Netty itself misreads" + recipe);
        }
        return nested;
    }

    /** The layers chosen so far, for a failure's message. */
    public String recipe() {
        return recipe.toString();
    }

    /** Whether each buffer that has another holder still shows that holder the same bytes. */
    public boolean sharedBuffersAreUnchanged() {
        return held.stream()
                .allMatch(it -> it.buffer.readerIndex() == it.readerIndex
                        && readable(it.buffer).equals(it.readable));
    }

    @Override
    public void close() {
        held.forEach(it -> it.buffer.release());
    }

    private ByteBuf nest(byte[] content, int depth) {
        int before = random.nextInt(3) * random.nextInt(40);
        byte[] padded = Payloads.random(before + content.length + random.nextInt(3) * 9, random.nextLong());
        System.arraycopy(content, 0, padded, before, content.length);
        ByteBuf outer = depth == 0 ? root(padded) : layer(padded, depth);
        outer.setIndex(outer.readerIndex() + before, outer.readerIndex() + before + content.length);
        return random.nextInt(4) == 0 && depth > 0 ? hold(outer.retain()) : outer;
    }

    private ByteBuf root(byte[] bytes) {
        int kind = random.nextInt(10);
        recipe.append(" root").append(kind);
        ByteBuffer direct =
                kind < 2 ? ByteBuffer.allocateDirect(bytes.length).put(bytes).flip() : null;
        return switch (kind) {
            case 0 -> Unpooled.wrappedBuffer(direct);
            case 1 -> Unpooled.wrappedBuffer(Objects.requireNonNull(direct).asReadOnlyBuffer());
            case 2 -> Unpooled.wrappedBuffer(ByteBuffer.wrap(bytes).asReadOnlyBuffer());
            case 3 -> Unpooled.wrappedBuffer(bytes);
            default -> allocate(bytes.length).writeBytes(bytes);
        };
    }

    /** With the detector off, Netty wraps nothing; with it on, the tests' paranoid level wraps everything. */
    private ByteBuf allocate(int length) {
        ResourceLeakDetector.Level level = ResourceLeakDetector.getLevel();
        ResourceLeakDetector.setLevel(random.nextBoolean() ? level : ResourceLeakDetector.Level.DISABLED);
        try {
            return random.nextInt(3) == 0
                    ? allocator().heapBuffer(length)
                    : allocator().directBuffer(length);
        } finally {
            ResourceLeakDetector.setLevel(level);
        }
    }

    /** Each case gives a buffer with indices of its own, which the caller goes on to move. */
    private ByteBuf layer(byte[] bytes, int depth) {
        int kind = random.nextInt(12);
        recipe.append(" layer").append(kind);
        if (kind >= 9) {
            return join(bytes, depth, kind == 9);
        }
        ByteBuf inner = nest(bytes, depth - 1);
        return switch (kind) {
            case 0 -> inner.slice();
            case 1 -> inner.duplicate();
            case 2 -> releasing(inner, inner.retainedSlice(inner.readerIndex(), inner.readableBytes()));
            case 3 -> releasing(inner, inner.retainedDuplicate());
            case 4 -> inner.slice().asReadOnly();
            case 5 -> inner.slice().order(ByteOrder.LITTLE_ENDIAN);
            case 6 -> Unpooled.unreleasableBuffer(hold(inner).slice());
            case 7 ->
                Unpooled.unmodifiableBuffer(
                        Unpooled.unreleasableBuffer(hold(inner).slice()));
            default -> allocator().compositeBuffer().addComponent(true, inner);
        };
    }

    private ByteBuf join(byte[] bytes, int depth, boolean fixed) {
        int cut = random.nextInt(bytes.length + 1);
        ByteBuf first = nest(Arrays.copyOf(bytes, cut), depth - 1);
        ByteBuf second = nest(Arrays.copyOfRange(bytes, cut, bytes.length), depth - 1);
        if (fixed) {
            return Unpooled.wrappedUnmodifiableBuffer(
                    first.slice().order(ByteOrder.BIG_ENDIAN), second.slice().order(ByteOrder.BIG_ENDIAN));
        }
        CompositeByteBuf composite = allocator().compositeBuffer();
        return composite.addComponents(true, first, second);
    }

    private static ByteBuf releasing(ByteBuf inner, ByteBuf view) {
        inner.release();
        return view;
    }

    private ByteBuf hold(ByteBuf buffer) {
        held.add(new Held(buffer, buffer.readerIndex(), readable(buffer)));
        return buffer;
    }

    private static ByteBuffer readable(ByteBuf buffer) {
        return ByteBuffer.wrap(ByteBufUtil.getBytes(buffer));
    }

    private ByteBufAllocator allocator() {
        return allocators.get(random.nextInt(allocators.size()));
    }
}
