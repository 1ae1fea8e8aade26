package dev.biopair;

import io.netty.buffer.AbstractByteBuf;
import io.netty.buffer.ByteBuf;

/** Tells a buffer that nobody else can see from one that may be shared. */
final class Ownership {
    /** By name, since the classes are not public. They must not change how a connection behaves. */
    private static final ClassValue<Boolean> IS_LEAK_TRACKER = new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
            return type.getSimpleName().endsWith("LeakAwareByteBuf");
        }
    };

    private Ownership() {}

    /**
     * Whether releasing the buffer would give its memory back to a pool, so that its holder may as well write into it. A
     * reference count of 1 is not enough: a view, a composite or a wrapper around the caller's own memory has that too.
     */
    static boolean isSole(ByteBuf buffer) {
        ByteBuf root =
                buffer instanceof AbstractByteBuf || !IS_LEAK_TRACKER.get(buffer.getClass()) ? buffer : buffer.unwrap();
        return root.unwrap() == null
                && root.refCnt() == 1
                && root.isContiguous()
                && root.isDirect()
                && !root.isReadOnly()
                && root.alloc().isDirectBufferPooled();
    }
}
