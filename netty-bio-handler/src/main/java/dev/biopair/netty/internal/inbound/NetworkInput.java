package dev.biopair.netty.internal.inbound;

import static java.util.Objects.requireNonNull;

import dev.biopair.Bio;
import dev.biopair.BioPair;
import io.netty.buffer.ByteBuf;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Moves the transport's bytes into the network half, and holds those that must wait. */
public final class NetworkInput {
    private final Bio network;
    private final Bio internal;

    /** The buffer being fed. Its own indices stay as they are, since it may be shared. */
    private @Nullable ByteBuf current;

    private int index;
    private int end;

    /** What arrived behind {@link #current}. An unbounded pair, so that tiny reads are copied together. */
    private @Nullable BioPair backlog;

    private long received;

    /** Takes the pair over. */
    public NetworkInput(BioPair pair) {
        network = pair.network();
        internal = pair.internal();
    }

    public Bio internalHalf() {
        return internal;
    }

    /** Takes the caller's reference. */
    public void add(ByteBuf bytes) throws IOException {
        received += bytes.readableBytes();
        if (current == null && backlog == null) {
            if (network.writePending() > 0 || network.writeGuarantee() == 0 || !network.offer(bytes)) {
                current = bytes;
                index = bytes.readerIndex();
                end = bytes.writerIndex();
            }
            return;
        }
        try {
            if (backlog == null) {
                backlog = BioPair.create(network.allocator(), 0, Integer.MAX_VALUE);
            }
            backlog.network().writeRetained(bytes, bytes.readerIndex(), bytes.readableBytes());
        } finally {
            bytes.release();
        }
    }

    /** Counts and releases input that nobody will read. */
    public void drop(ByteBuf bytes) {
        received += bytes.readableBytes();
        bytes.release();
    }

    public long bytesReceived() {
        return received;
    }

    /**
     * Fills the pair, and returns whether the filter has anything new to see.
     *
     * @param ended whether the transport will give no more; the filter sees that after all that came before it
     */
    public boolean feed(boolean ended) throws IOException {
        return (isWaitingForRoom() || ended) && fill(ended);
    }

    private boolean fill(boolean ended) throws IOException {
        boolean fed = false;
        while (network.writeGuarantee() > 0 && nextBuffer()) {
            ByteBuf bytes = requireNonNull(current);
            index += network.writeRetained(bytes, index, end - index);
            fed = true;
            if (index == end) {
                current = null;
                bytes.release();
            }
        }
        if (ended && network.writeGuarantee() > 0) {
            network.shutdownWrite();
            return true;
        }
        return fed;
    }

    /** Whether input waits outside the pair. */
    public boolean isWaitingForRoom() {
        return current != null || backlog != null;
    }

    /** How much has arrived that the filter has not taken. */
    public int unread() {
        return internal.pending()
                + (current == null ? 0 : end - index)
                + (backlog == null ? 0 : backlog.internal().pending());
    }

    /** Removes all that the filter has not taken, as one buffer that the caller owns, or null. */
    @Nullable
    public ByteBuf takeUnread() throws IOException {
        int length = unread();
        if (length == 0) {
            return null;
        }
        ByteBuf unread = network.allocator().buffer(length);
        do {
            internal.read(unread);
        } while (fill(false));
        return unread;
    }

    /** Closes the pair, and drops what waits outside it. */
    public void close() {
        internal.close();
        network.close();
        ReferenceCountUtil.release(current);
        current = null;
        if (backlog != null) {
            backlog.close();
            backlog = null;
        }
    }

    private boolean nextBuffer() throws IOException {
        if (current == null && backlog != null) {
            current = backlog.internal().take(Integer.MAX_VALUE);
            index = current == null ? 0 : current.readerIndex();
            end = current == null ? 0 : current.writerIndex();
            if (backlog.internal().pending() == 0) {
                backlog.close();
                backlog = null;
            }
        }
        return current != null;
    }
}
