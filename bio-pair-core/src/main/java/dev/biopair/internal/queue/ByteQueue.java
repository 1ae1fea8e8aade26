package dev.biopair.internal.queue;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/**
 * An unbounded queue of bytes, kept as ranges of buffers. Large ranges are moved, small ones are copied together, and
 * an empty queue holds no buffer.
 *
 * <p>Only the first and the last range can pin a buffer much larger than themselves: any other was copied out when the
 * next was added.
 */
public final class ByteQueue {
    /** Below this size, copying is cheaper than keeping one more buffer. */
    private static final int SMALL = 512;

    /** Copied bytes share a buffer up to this size. */
    private static final int CHUNK = 16 * 1024;

    /** A range may pin this many times its size. */
    private static final int MAX_WASTE = 4;

    private static final class Range {
        ByteBuf buffer = Unpooled.EMPTY_BUFFER;
        int start;
        int end;

        /** Whether the buffer was handed over whole, so that it may be handed out whole. */
        boolean owned;

        /** Whether it was allocated here and nobody else has seen it. No other buffer is written to. */
        boolean appendable;

        @Nullable
        Range next;

        int size() {
            return end - start;
        }

        /** An empty range's buffer is never looked at. Storing null costs the garbage collector no write barrier. */
        @SuppressWarnings("NullAway")
        void empty() {
            buffer = null;
            start = end;
        }

        void share() {
            owned = false;
            appendable = false;
        }
    }

    private final ByteBufAllocator allocator;

    // An empty queue keeps one empty range. The usual queue needs no other, and so neither allocates nor relinks.
    private Range head = new Range();
    private Range tail = head;
    private int size;

    public ByteQueue(ByteBufAllocator allocator) {
        this.allocator = allocator;
    }

    public ByteBufAllocator allocator() {
        return allocator;
    }

    public int size() {
        return size;
    }

    public void addCopy(byte[] source, int offset, int length) {
        Range range = reserve(length);
        range.buffer.writeBytes(source, offset, length);
        extend(range, length);
    }

    public void addCopy(ByteBuf source, int index, int length) {
        Range range = reserve(length);
        Sharing.copy(source, index, length, range.buffer);
        extend(range, length);
    }

    public void addCopy(ByteBuffer source, int length) {
        Range range = reserve(length);
        int limit = source.limit();
        range.buffer.writeBytes(source.limit(source.position() + length));
        source.limit(limit);
        extend(range, length);
    }

    /** Adds a range by reference. The caller keeps its own reference. */
    public void addShared(ByteBuf source, int index, int length) {
        Range last = tail;
        if (last.buffer == source && !last.owned && last.end == index) {
            extend(last, length);
        } else if (size > 0 && length < SMALL) {
            addCopy(source, index, length);
        } else {
            unpinTail();
            extend(link(source.retain(), index, false, false), length);
        }
    }

    /** Takes the caller's reference, unless it throws. */
    public void addOwned(ByteBuf source) {
        int length = source.readableBytes();
        if (size > 0 && length < SMALL) {
            addCopy(source, source.readerIndex(), length);
            source.release();
        } else {
            unpinTail();
            extend(link(source, source.readerIndex(), true, false), length);
        }
    }

    public byte getByte(int offset) {
        Range range = head;
        int remaining = offset;
        while (remaining >= range.size()) {
            remaining -= range.size();
            range = requireNonNull(range.next);
        }
        return range.buffer.getByte(range.start + remaining);
    }

    /** In network byte order, whatever order a buffer has been given. */
    @SuppressWarnings("deprecation")
    public int getUnsignedShort(int offset) {
        Range first = head;
        return offset + 1 < first.size() && first.buffer.order() == ByteOrder.BIG_ENDIAN
                ? first.buffer.getUnsignedShort(first.start + offset)
                : (getByte(offset) & 0xff) << 8 | (getByte(offset + 1) & 0xff);
    }

    /** Appends the first {@code length} bytes to the target, and keeps them. */
    public void copyTo(ByteBuf target, int length) {
        Range range = head;
        for (int remaining = length; remaining > 0 && range != null; range = range.next) {
            int count = Math.min(remaining, range.size());
            Sharing.copy(range.buffer, range.start, count, target);
            remaining -= count;
        }
    }

    /** Appends the first {@code length} bytes to the target, and keeps them. */
    public void copyTo(ByteBuffer target, int length) {
        Range range = head;
        for (int remaining = length; remaining > 0 && range != null; range = range.next) {
            int count = Math.min(remaining, range.size());
            Sharing.copy(range.buffer, range.start, count, target);
            remaining -= count;
        }
    }

    /** The first {@code length} bytes where they lie, or null unless they are one run of direct memory. */
    @Nullable
    public ByteBuffer directView(int length) {
        Range first = head;
        if (first.size() < length || !first.buffer.isDirect() || first.buffer.nioBufferCount() != 1) {
            return null;
        }
        return Sharing.view(first.buffer, first.start, length);
    }

    /**
     * Removes the first {@code length} bytes if they are all that is left in a buffer that the caller may overwrite, that
     * can grow as a new one could, and that is not many times their size. Otherwise returns null.
     */
    @Nullable
    public ByteBuf takeForReuse(int length) {
        Range first = head;
        ByteBuf buffer = first.buffer;
        return first.owned
                        && first.size() == length
                        && buffer.capacity() / MAX_WASTE <= length
                        && buffer.maxCapacity() == Integer.MAX_VALUE
                        && Sharing.mayOverwrite(buffer)
                ? takeWhole(first)
                : null;
    }

    /** A read-only view of the first {@code length} bytes, which are copied together if they lie apart. */
    public ByteBuf view(int length) {
        Range first = head;
        if (first.size() < length) {
            ByteBuf joined = allocator.ioBuffer(length);
            copyTo(joined, length);
            skip(length);
            if (size > 0) {
                Range rest = head;
                head = new Range();
                head.next = rest;
            }
            first = fill(head, joined, 0, true, true);
            extend(first, length);
        }
        return inNetworkOrder(first.buffer.slice(first.start, length)).asReadOnly();
    }

    /** Removes up to {@code max} bytes of the first range, without copying. The caller owns the result. */
    public ByteBuf take(int max) {
        Range first = head;
        int count = Math.min(max, first.size());
        // Handing a buffer out whole sets its indices, which another holder would see.
        if (count == first.size() && first.owned && Sharing.isPrivate(first.buffer)) {
            return takeWhole(first);
        }
        ByteBuf part = first.buffer.retainedSlice(first.start, count);
        first.share();
        skip(count);
        return inNetworkOrder(part);
    }

    /** The order of the buffer that bytes were written from must not change how they read. */
    @SuppressWarnings("deprecation")
    private static ByteBuf inNetworkOrder(ByteBuf view) {
        return view.order(ByteOrder.BIG_ENDIAN);
    }

    private ByteBuf takeWhole(Range first) {
        ByteBuf whole = first.buffer.setIndex(first.start, first.end);
        size -= first.size();
        unlink(first);
        return whole;
    }

    /** Moves the first {@code length} bytes to the end of another queue. */
    public void moveTo(ByteQueue target, int length) {
        for (int remaining = length; remaining > 0; ) {
            Range first = head;
            int count = Math.min(remaining, first.size());
            first.share();
            target.addShared(first.buffer, first.start, count);
            skip(count);
            remaining -= count;
        }
    }

    public void skip(int length) {
        size -= length;
        int remaining = length;
        while (remaining > 0) {
            Range first = head;
            int count = Math.min(remaining, first.size());
            first.start += count;
            remaining -= count;
            if (first.size() == 0) {
                ByteBuf drained = first.buffer;
                unlink(first);
                drained.release();
            }
        }
    }

    public void clear() {
        skip(size);
    }

    /** Returns a private last range that can take {@code length} more bytes. */
    private Range reserve(int length) {
        unpinTail();
        Range last = tail;
        if (size > 0 && last.appendable) {
            if (length <= last.buffer.maxFastWritableBytes()) {
                return last;
            }
            if (length <= CHUNK - last.end) {
                // Not ensureWritable(): a failed allocation must leave the queue as it was.
                moveToPrivate(last, Math.min(CHUNK, 2 * (last.size() + length)));
                return last;
            }
        }
        return link(allocator.ioBuffer(length), 0, true, true);
    }

    private void unpinTail() {
        Range last = tail;
        // The first range is read next. It is often the start of a record, which would be copied twice.
        if (size == 0 || last.appendable || (last == head && size >= SMALL)) {
            return;
        }
        ByteBuf parent = last.buffer.unwrap();
        int pinned = parent == null ? last.buffer.capacity() : parent.capacity();
        if (last.size() < SMALL || last.size() < pinned / MAX_WASTE) {
            moveToPrivate(last, last.size());
        }
    }

    private void moveToPrivate(Range range, int capacity) {
        ByteBuf copy = allocator.ioBuffer(capacity);
        Sharing.copy(range.buffer, range.start, range.size(), copy);
        range.buffer.release();
        fill(range, copy, 0, true, true).end = copy.writerIndex();
    }

    private void extend(Range range, int length) {
        range.end += length;
        size += length;
    }

    private Range link(ByteBuf buffer, int index, boolean owned, boolean appendable) {
        if (size > 0) {
            Range added = new Range();
            tail.next = added;
            tail = added;
        }
        return fill(tail, buffer, index, owned, appendable);
    }

    private static Range fill(Range range, ByteBuf buffer, int index, boolean owned, boolean appendable) {
        range.buffer = buffer;
        range.start = index;
        range.end = index;
        range.owned = owned;
        range.appendable = appendable;
        return range;
    }

    private void unlink(Range first) {
        first.empty();
        if (first.next != null) {
            head = first.next;
        }
    }
}
