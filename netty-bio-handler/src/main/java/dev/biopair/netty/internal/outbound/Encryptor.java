package dev.biopair.netty.internal.outbound;

import static java.util.Objects.requireNonNull;

import dev.biopair.Need;
import dev.biopair.TlsFilter;
import io.netty.buffer.AbstractByteBuf;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.UnpooledHeapByteBuf;
import io.netty.channel.FileRegion;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.WritableByteChannel;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Feeds flushed writes to the filter, as fast as the transport drains. Records are filled across writes, and files are streamed. */
public final class Encryptor {
    /** Fits one record on every engine: the JDK's hold a little less than 16 KiB. */
    private static final int PIECE_SIZE = TlsFilter.MAX_RECORD_SIZE - 128;

    /** Up to this size, a new array costs less than a trip to the pool. */
    private static final int MAX_ARRAY_COPY = 512;

    /** The most that a filter is offered in one call, in case it takes all it gets. */
    private static final int MAX_OFFER = 32 * 1024;

    /** The writing side of a {@code BioFilter}. */
    public interface Filter {
        Need write(ByteBuf source) throws IOException;

        int maxRecordSize();

        /** Whether writes may share a record. */
        boolean merges();
    }

    private final Filter filter;
    private final WriteQueue queue;
    private final NetworkOutput output;

    /** What is being encrypted: the first write or a view of it, a copy of several, or a piece of a file. */
    private @Nullable ByteBuf piece;

    private int pieceEnd;
    private boolean pieceIsCopy;

    /** How many writes are complete once the piece is. */
    private int writesInPiece;

    /** How many bytes of the write after those are in this piece, or were in an earlier one. */
    private int takenFromNext;

    private long bytesEncrypted;

    public Encryptor(Filter filter, WriteQueue queue, NetworkOutput output) {
        this.filter = filter;
        this.queue = queue;
        this.output = output;
    }

    public long bytesEncrypted() {
        return bytesEncrypted;
    }

    public boolean hasWork() {
        return queue.flushed() > 0;
    }

    /**
     * Copies the flushed writes that still wait and whose memory the caller can still change, so that the caller may use it
     * again once {@code flush()} has returned.
     *
     * @param limit it stops at the write that would bring the queued and unwritten bytes above this
     * @param allocator for the copies
     */
    public void takeFlushedBytes(long limit, ByteBufAllocator allocator) {
        for (Write write = queue.firstUntaken(); write != null; write = queue.firstUntaken()) {
            long encrypted = encryptedOf(queue.first());
            if (output.bytesInFlight() + output.unsent() + queue.takenBytes() + write.size - encrypted > limit) {
                return;
            }
            boolean shared = write.message instanceof ByteBuf bytes && write.size > 0 && !isOursAlone(bytes);
            queue.markTaken(write, shared ? copyRest(write, allocator) : null);
        }
    }

    private ByteBuf copyRest(Write write, ByteBufAllocator allocator) {
        boolean begun = write == queue.first() && piece != null && !pieceIsCopy;
        ByteBuf source = begun ? requireNonNull(piece) : (ByteBuf) write.message;
        int length = begun ? pieceEnd - source.readerIndex() : source.readableBytes();
        ByteBuf copy = length <= MAX_ARRAY_COPY
                ? new UnpooledHeapByteBuf(allocator, length, length)
                : allocator.buffer(length);
        append(source, source.readerIndex(), length, copy);
        if (begun) {
            // The next step begins a new piece, on the copy.
            piece = null;
        }
        return copy;
    }

    /** Only pooled memory that nobody else holds is sure to be out of the caller's reach. */
    private static boolean isOursAlone(ByteBuf bytes) {
        ByteBuf root = bytes;
        while (root.refCnt() == 1 && root instanceof AbstractByteBuf && root.unwrap() != null) {
            root = root.unwrap();
        }
        return root.refCnt() == 1
                && root instanceof AbstractByteBuf
                && root.isContiguous()
                && root.alloc().isDirectBufferPooled();
    }

    /** How much of the first write has been encrypted. A copy of several writes counts only once it is done. */
    private long encryptedOf(Write first) {
        if (piece != null) {
            return pieceIsCopy ? 0 : first.size - (pieceEnd - piece.readerIndex());
        }
        return first.message instanceof ByteBuf bytes ? first.size - bytes.readableBytes() + takenFromNext : 0;
    }

    /** Encrypts until nothing is left, the transport has enough in flight ({@link Need#ROOM}), or the filter waits. */
    public Need encrypt() throws IOException {
        while (hasWork()) {
            if (output.isFull()) {
                return Need.ROOM;
            }
            Need need = step();
            queue.uncountRemoved();
            if (need != Need.NOTHING) {
                return need;
            }
        }
        return Need.NOTHING;
    }

    /** Encrypts all flushed buffers at once, and runs no callback. It stops at a file, which could be of any size. */
    public void encryptRemainingBuffers() throws IOException {
        output.hold();
        Need need = Need.NOTHING;
        while (need == Need.NOTHING && hasWork() && queue.first().message instanceof ByteBuf) {
            need = step();
        }
    }

    /** Fails later writes. What is flushed still leaves. */
    public void refuseWrites(Supplier<Throwable> cause) {
        queue.seal(cause);
    }

    /** Fails the writes that were never flushed, once all others are encrypted and later ones are refused. */
    public void failUnflushed() {
        queue.failAll();
    }

    /** Leaves writes that are flushed from now on in the queue, or lets them go again. */
    public void holdLaterWrites(boolean hold) {
        if (hold) {
            queue.holdLater();
        } else {
            queue.releaseLater();
        }
    }

    /** Encrypts nothing more. This runs no callback. */
    public void halt(Throwable cause) {
        queue.seal(() -> cause);
        release();
    }

    /** Drops all that the transport has not been given, and fails those writes and all later ones. */
    public void fail(Throwable cause) {
        halt(cause);
        output.discard(cause);
        queue.failAll(cause);
    }

    /** Forgets the piece in hand. Its writes are still in the queue. */
    private void release() {
        ByteBuf dropped = piece;
        piece = null;
        if (dropped != null && pieceIsCopy) {
            dropped.release();
        }
    }

    private Need step() throws IOException {
        Write first = queue.first();
        if (piece == null && first.promise.isCancelled()) {
            queue.remove();
            return Need.NOTHING;
        }
        ByteBuf source = choosePiece(first);
        int start = source.readerIndex();
        source.writerIndex(start + Math.min(pieceEnd - start, MAX_OFFER));
        Need need = offer(source);
        while (need == Need.ROOM) {
            output.makeRoom();
            if (piece != source) {
                // A callback from making room has ended the connection, or has replaced the write with a copy.
                return Need.NOTHING;
            }
            need = offer(source);
        }
        if (need == Need.NOTHING && source.readerIndex() == pieceEnd) {
            release();
            if (writesInPiece > 0) {
                output.completeWhenWritten(queue, writesInPiece);
            }
        }
        if (need == Need.NOTHING && hasWork() && queue.first() instanceof Write.Progressive unfinished) {
            reportProgress(unfinished);
        }
        return need;
    }

    private Need offer(ByteBuf source) throws IOException {
        int start = source.readerIndex();
        Need need = filter.write(source);
        bytesEncrypted += source.readerIndex() - start;
        return need;
    }

    private void reportProgress(Write.Progressive write) {
        long encrypted =
                piece == null && write.message instanceof FileRegion region ? region.transferred() : encryptedOf(write);
        if (encrypted > 0 && encrypted < write.length) {
            output.completeWhenWritten(write.progress(encrypted));
        }
    }

    private ByteBuf choosePiece(Write first) throws IOException {
        if (piece != null && pieceIsCopy) {
            return piece;
        }
        if (!(first.message instanceof ByteBuf bytes)) {
            return readPiece((FileRegion) first.message);
        }
        int index = piece != null ? piece.readerIndex() : bytes.readerIndex() + takenFromNext;
        int end = piece != null ? pieceEnd : bytes.writerIndex();
        if (queue.flushed() > 1 && filter.merges() && isMergeable(first.next)) {
            int limit = Math.min(filter.maxRecordSize(), PIECE_SIZE);
            if (end - index < limit) {
                return mergePiece(first, piece != null ? piece : bytes, index, end - index, limit);
            }
        }
        if (piece != null) {
            return piece;
        }
        takenFromNext = 0;
        // Not duplicate(): on Netty 4.1.100, that of a slice has the indices of the slice's parent.
        return ownsIndices(bytes)
                ? use(bytes.readerIndex(index), false, end, 1)
                : use(bytes.slice(index, end - index), false, end - index, 1);
    }

    /** The filter moves the indices. A wrapper anywhere beneath, as of an unreleasable constant, can hide other holders. */
    private static boolean ownsIndices(ByteBuf bytes) {
        for (ByteBuf layer = bytes; layer != null; layer = layer.unwrap()) {
            if (!(layer instanceof AbstractByteBuf)) {
                return false;
            }
        }
        return bytes.refCnt() == 1;
    }

    /** Not always getBytes(): on Netty 4.1 it moves the view that a wrapped read-only ByteBuffer shares among threads. */
    private static void append(ByteBuf source, int index, int length, ByteBuf target) {
        if (source.hasMemoryAddress() || source.hasArray()) {
            source.getBytes(index, target, length);
        } else if (length > 0) {
            for (ByteBuffer part : source.nioBuffers(index, length)) {
                target.writeBytes(part);
            }
        }
    }

    private static boolean isMergeable(Write write) {
        return write.message instanceof ByteBuf && !write.promise.isCancelled();
    }

    /** Copies the rest of the first write, from an index of the source that shows it, and as much of those behind it as fits. */
    private ByteBuf mergePiece(Write first, ByteBuf source, int index, int rest, int limit) {
        int capacity = Math.max(rest, (int) Math.min(queue.bytes(), limit));
        ByteBuf merged = use(PieceBuffers.take(queue.channel().alloc(), capacity), true, 0, 0);
        append(source, index, rest, merged);
        int length = rest;
        int writes = 1;
        takenFromNext = 0;
        for (Write write = first.next; writes < queue.flushed() && isMergeable(write); write = write.next) {
            ByteBuf bytes = (ByteBuf) write.message;
            int size = bytes.readableBytes();
            int count = Math.min(size, capacity - length);
            append(bytes, bytes.readerIndex(), count, merged);
            length += count;
            if (count < size) {
                takenFromNext = count;
                break;
            }
            writes++;
        }
        return use(merged, true, length, writes);
    }

    private ByteBuf readPiece(FileRegion region) throws IOException {
        int length = (int) Math.min(region.count() - region.transferred(), PIECE_SIZE);
        ByteBuf bytes = use(queue.channel().alloc().ioBuffer(length), true, 0, 0);
        if (length > 0) {
            region.transferTo(new PieceChannel(bytes, length), region.transferred());
            if (!bytes.isReadable()) {
                throw new IOException("a FileRegion gave no data with " + (region.count() - region.transferred())
                        + " bytes still to come");
            }
        }
        return use(bytes, true, bytes.writerIndex(), region.transferred() >= region.count() ? 1 : 0);
    }

    private ByteBuf use(ByteBuf source, boolean copy, int end, int writes) {
        piece = source;
        pieceIsCopy = copy;
        pieceEnd = end;
        writesInPiece = writes;
        return source;
    }

    /** Takes a file's bytes until the piece is full. */
    private record PieceChannel(ByteBuf piece, int length) implements WritableByteChannel {
        @Override
        public int write(ByteBuffer source) {
            int count = Math.min(source.remaining(), length - piece.writerIndex());
            piece.writeBytes(source.slice(source.position(), count));
            source.position(source.position() + count);
            return count;
        }

        @Override
        public boolean isOpen() {
            return true;
        }

        @Override
        public void close() {}
    }
}
