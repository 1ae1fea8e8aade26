package dev.biopair.internal.tls;

import dev.biopair.internal.queue.Sharing;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.GatheringByteChannel;
import org.jspecify.annotations.Nullable;

/** Shows a caller's buffer to the engine. One view serves all the records of a large write, so they make less garbage. */
final class SourceView {
    private final ByteBuffer whole;

    /** A view is used again only for the same memory, since a pool reuses buffer objects and a buffer can move. */
    private final long address;

    private SourceView(ByteBuf source) {
        // Some buffers give a view that does not start at position 0.
        whole = source.nioBuffer(0, source.capacity()).slice();
        address = source.memoryAddress();
    }

    /** The last view if it shows the source, a new one if that is worth making, or null. */
    static @Nullable SourceView of(ByteBuf source, @Nullable SourceView last, boolean moreFollows) {
        if (!source.hasMemoryAddress()) {
            return null;
        }
        if (last != null && last.address == source.memoryAddress() && last.whole.capacity() == source.capacity()) {
            return last;
        }
        return moreFollows ? new SourceView(source) : null;
    }

    ByteBuffer range(int index, int length) {
        return whole.limit(index + length).position(index);
    }

    /**
     * A pooled buffer makes two objects for {@code nioBuffer}, and one to write itself to a channel. An adaptive one must
     * not be asked to: it would move the view in which another channel keeps its place.
     */
    static ByteBuffer forOneRecord(ByteBuf source, int index, int length) throws IOException {
        if (source.unwrap() == null || !source.hasMemoryAddress()) {
            return Sharing.view(source, index, length);
        }
        Catcher catcher = new Catcher();
        if (source.isContiguous() && source.alloc() instanceof PooledByteBufAllocator) {
            source.getBytes(index, catcher, length);
        }
        return catcher.caught != null ? catcher.caught : source.nioBuffer(index, length);
    }

    /** Takes no bytes, and keeps the view that it was offered. */
    private static final class Catcher implements GatheringByteChannel {
        @Nullable
        ByteBuffer caught;

        @Override
        public int write(ByteBuffer view) {
            caught = view;
            return 0;
        }

        @Override
        public long write(ByteBuffer[] views, int offset, int length) {
            return 0;
        }

        @Override
        public long write(ByteBuffer[] views) {
            return 0;
        }

        @Override
        public boolean isOpen() {
            return true;
        }

        @Override
        public void close() {}
    }
}
