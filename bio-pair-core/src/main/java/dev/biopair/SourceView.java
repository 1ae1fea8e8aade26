package dev.biopair;

import io.netty.buffer.ByteBuf;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Shows a caller's buffer to the engine. One view serves all the records of a large write, so they make less garbage. */
final class SourceView {
    private @Nullable ByteBuffer view;

    /** A view is used again only for the same memory, since a pool reuses buffer objects and a buffer can move. */
    private long address;

    /** The next {@code length} readable bytes. */
    ByteBuffer of(ByteBuf source, int length) {
        int index = source.readerIndex();
        // Kept only while another full record must follow, so that it never outlives the write.
        boolean more = source.readableBytes() - length >= TlsFilter.MAX_RECORD_SIZE;
        ByteBuffer whole = view;
        if (whole != null) {
            view = more ? whole : null;
        }
        if (!source.hasMemoryAddress()) {
            return source.internalNioBuffer(index, length);
        }
        if (whole == null || address != source.memoryAddress() || whole.capacity() != source.capacity()) {
            if (!more) {
                return source.internalNioBuffer(index, length);
            }
            whole = source.nioBuffer(0, source.capacity());
            view = whole;
            address = source.memoryAddress();
        }
        return whole.limit(index + length).position(index);
    }

    void forget() {
        view = null;
    }
}
