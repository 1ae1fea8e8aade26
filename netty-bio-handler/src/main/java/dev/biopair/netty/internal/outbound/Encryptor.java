package dev.biopair.netty.internal.outbound;

import dev.biopair.Need;
import dev.biopair.TlsFilter;
import io.netty.buffer.AbstractByteBuf;
import io.netty.buffer.ByteBuf;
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

    /** The most that a filter is offered in one call, in case it takes all it gets. */
    private static final int MAX_OFFER = 32 * 1024;

    /** A batch ends once it holds this much. */
    private static final int MAX_BATCH = 64 * 1024;

    /** It also ends once this much input has been delivered, so that a long read does not starve its replies. */
    private static final int MAX_BATCH_INPUT = 128 * 1024;

    /** Each record counts this much more, for the work that it takes however small it is. */
    private static final int RECORD_COST = 512;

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

    /** The input that has been delivered while flushed writes waited. 0 if there is no batch. */
    private int batchInput;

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

    /** Call after a record has been delivered. What is flushed now is a batch, which later replies may join. */
    public void extendBatch(int inputLength) {
        if (hasWork()) {
            batchInput += Math.min(inputLength, MAX_BATCH_INPUT) + RECORD_COST;
        }
    }

    public boolean isBatching() {
        return batchInput > 0;
    }

    public boolean hasRoomInBatch() {
        return batchInput < MAX_BATCH_INPUT
                && queue.bytesAtMost() < MAX_BATCH
                && queue.channel().isWritable();
    }

    public void endBatch() {
        batchInput = 0;
    }

    /** Encrypts until nothing is left, the transport has enough in flight ({@link Need#ROOM}), or the filter waits. */
    public Need encrypt() throws IOException {
        while (hasWork()) {
            if (output.isFull()) {
                return Need.ROOM;
            }
            Need need = step();
            queue.settle();
            if (need != Need.NOTHING) {
                return need;
            }
        }
        return Need.NOTHING;
    }

    /** Encrypts all flushed buffers at once and calls nobody. It stops at a file, which could be of any size. */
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

    /** Encrypts nothing more, and calls nobody. */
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
        Need need = filter.write(source);
        while (need == Need.ROOM) {
            output.makeRoom();
            if (piece != source) {
                // Making room called out, and that ended the connection.
                return Need.NOTHING;
            }
            need = filter.write(source);
        }
        bytesEncrypted += source.readerIndex() - start;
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

    private void reportProgress(Write.Progressive write) {
        long encrypted;
        if (piece != null) {
            // A copy can hold parts of several writes, so it counts only once it is done.
            encrypted = pieceIsCopy ? 0 : write.length - (pieceEnd - piece.readerIndex());
        } else {
            encrypted = write.message instanceof FileRegion region ? region.transferred() : takenFromNext;
        }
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
        int capacity = Math.max(rest, (int) Math.min(queue.bytesAtMost(), limit));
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
