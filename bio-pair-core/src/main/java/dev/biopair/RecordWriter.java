package dev.biopair;

import io.netty.buffer.ByteBuf;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Puts the engine's output into a half, in order, and stages what does not fit. */
final class RecordWriter {
    private final Bio bio;
    private @Nullable ByteQueue staged;

    RecordWriter(Bio bio) {
        this.bio = bio;
    }

    /** Whether to make a record of this size now: it fits, or waiting would not help. */
    boolean hasRoomFor(int length) {
        return length <= bio.writeGuarantee() || bio.writePending() == 0;
    }

    boolean hasStaged() {
        return staged != null;
    }

    /** Copies the readable bytes. */
    void add(ByteBuf bytes) throws IOException {
        if (staged == null && bytes.readableBytes() <= bio.writeGuarantee()) {
            bio.write(bytes);
        } else {
            stage().addCopy(bytes, bytes.readerIndex(), bytes.readableBytes());
        }
    }

    /** Takes the caller's reference, unless it throws. */
    void addOwned(ByteBuf bytes) throws IOException {
        if (staged != null || !bio.offer(bytes)) {
            stage().addOwned(bytes);
        }
    }

    /** Moves staged bytes into the pair, and returns whether none is left. */
    boolean drain() throws IOException {
        if (staged == null) {
            return true;
        }
        bio.writeFrom(staged);
        if (staged.size() > 0) {
            return false;
        }
        staged = null;
        return true;
    }

    void release() {
        if (staged != null) {
            staged.clear();
            staged = null;
        }
    }

    private ByteQueue stage() {
        if (staged == null) {
            staged = new ByteQueue(bio.allocator());
        }
        return staged;
    }
}
