package dev.biopair.internal.queue;

import io.netty.buffer.AbstractByteBuf;
import io.netty.buffer.ByteBuf;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * Tells a buffer that nobody else can see from one that may be shared, and reads either safely. Many of a buffer's
 * methods move a cached {@link ByteBuffer} inside it, which another thread may be using at that moment.
 */
public final class Sharing {
    /** By name, since the classes are not public. They must not change how a connection behaves. */
    private static final ClassValue<Boolean> IS_LEAK_TRACKER = new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
            return type.getSimpleName().endsWith("LeakAwareByteBuf");
        }
    };

    private Sharing() {}

    /** A reference count of 1 is not enough: a view or a composite of a shared buffer has that too. */
    public static boolean isPrivate(ByteBuf buffer) {
        ByteBuf root =
                buffer instanceof AbstractByteBuf || !IS_LEAK_TRACKER.get(buffer.getClass()) ? buffer : buffer.unwrap();
        return root.unwrap() == null && root.refCnt() == 1 && root.isContiguous();
    }

    /** Whether releasing the buffer would give its memory back to a pool, so that its holder may as well write into it. */
    static boolean mayOverwrite(ByteBuf buffer) {
        return isPrivate(buffer)
                && buffer.isDirect()
                && !buffer.isReadOnly()
                && buffer.alloc().isDirectBufferPooled();
    }

    /** A view that only the caller moves, of a buffer that is one run of memory. */
    public static ByteBuffer view(ByteBuf buffer, int index, int length) {
        // Engines read a record's header in the view's byte order.
        return isPrivate(buffer)
                ? buffer.internalNioBuffer(index, length)
                : buffer.nioBuffer(index, length).order(ByteOrder.BIG_ENDIAN);
    }

    /** Appends a range of the source to the target. */
    public static void copy(ByteBuf source, int index, int length, ByteBuf target) {
        if (source.hasMemoryAddress() || source.hasArray() || isPrivate(source)) {
            int start = target.writerIndex();
            source.getBytes(index, target.ensureWritable(length), start, length);
            target.writerIndex(start + length);
        } else if (length > 0) {
            // On Netty 4.1, getBytes() of a wrapped read-only ByteBuffer moves its cached view.
            for (ByteBuffer part : source.nioBuffers(index, length)) {
                target.writeBytes(part);
            }
        }
    }

    /** Appends a range of the source to the target, which must have room. */
    public static void copy(ByteBuf source, int index, int length, ByteBuffer target) {
        for (ByteBuffer part : source.nioBuffers(index, length)) {
            target.put(part);
        }
    }
}
