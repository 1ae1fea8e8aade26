package dev.biopair.netty;

import static java.util.Objects.requireNonNull;

import dev.biopair.Need;
import dev.biopair.TlsFilter;
import dev.biopair.netty.WriteQueue.Write;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.FileRegion;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.WritableByteChannel;
import org.jspecify.annotations.Nullable;

/** Feeds flushed writes to the filter, as fast as the transport drains. Records are filled across writes, and files are streamed. */
final class Encryptor {
    /** Fits one record on every engine: the JDK's hold a little less than 16 KiB. */
    private static final int PIECE_SIZE = TlsFilter.MAX_RECORD_SIZE - 128;

    /** The most that a filter is offered in one call, in case it takes all it gets. */
    private static final int MAX_OFFER = 32 * 1024;

    private final ByteBufAllocator allocator;
    private final FilterDriver filter;
    private final WriteQueue queue;
    private final NetworkOutput output;
    private final Meter meter;
    private final boolean merge;

    /** What is being encrypted: a view of the first write, a copy of several, or a piece of a file. */
    private @Nullable ByteBuf piece;

    private int pieceEnd;
    private boolean pieceIsCopy;

    /** How many writes are complete once the piece is. */
    private int writesInPiece;

    /** How many bytes of the write after those are in this piece, or were in an earlier one. */
    private int takenFromNext;

    Encryptor(
            ByteBufAllocator allocator,
            FilterDriver filter,
            WriteQueue queue,
            NetworkOutput output,
            Meter meter,
            boolean merge) {
        this.allocator = allocator;
        this.filter = filter;
        this.queue = queue;
        this.output = output;
        this.meter = meter;
        this.merge = merge;
    }

    boolean hasWork() {
        return queue.firstFlushed() != null;
    }

    /** Encrypts until nothing is left, the transport has enough in flight ({@link Need#ROOM}), or the filter waits. */
    Need encrypt() throws IOException {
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
    void encryptRemainingBuffers() throws IOException {
        Write next = queue.firstFlushed();
        while (next != null && next.message instanceof ByteBuf && step() == Need.NOTHING) {
            next = queue.firstFlushed();
        }
    }

    /** Forgets the piece in hand. Its writes are still in the queue. */
    void release() {
        ByteBuf dropped = piece;
        piece = null;
        if (dropped != null && pieceIsCopy) {
            dropped.release();
        }
    }

    private Need step() throws IOException {
        Write first = requireNonNull(queue.firstFlushed());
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
        meter.add(Meter.PLAINTEXT_WRITTEN, source.readerIndex() - start);
        if (need == Need.NOTHING && source.readerIndex() == pieceEnd) {
            release();
            for (int i = 0; i < writesInPiece; i++) {
                output.completeWhenWritten(queue.remove().reportingPlaintext());
            }
        }
        return need;
    }

    private ByteBuf choosePiece(Write first) throws IOException {
        if (piece != null && pieceIsCopy) {
            return piece;
        }
        if (!(first.message instanceof ByteBuf bytes)) {
            return readPiece((FileRegion) first.message);
        }
        int index = piece != null ? piece.readerIndex() : bytes.readerIndex() + takenFromNext;
        if (merge && isMergeable(queue.nextFlushed(first))) {
            int limit = Math.min(filter.maxRecordSize(), PIECE_SIZE);
            if (bytes.writerIndex() - index < limit) {
                return mergePiece(first, index, limit);
            }
        }
        if (piece != null) {
            return piece;
        }
        takenFromNext = 0;
        // A view, so that the indices of a buffer that the caller may share stay as they are.
        return use(bytes.duplicate().readerIndex(index), false, bytes.writerIndex(), 1);
    }

    private static boolean isMergeable(@Nullable Write write) {
        return write != null && write.message instanceof ByteBuf && !write.promise.isCancelled();
    }

    /** Copies the rest of the first write, from the index on, and as much of those behind it as fits. */
    private ByteBuf mergePiece(Write first, int index, int limit) {
        ByteBuf head = (ByteBuf) first.message;
        long available = (long) head.writerIndex() - index;
        int mergeable = 1;
        for (Write next = queue.nextFlushed(first); available < limit && isMergeable(next); mergeable++) {
            available += ((ByteBuf) requireNonNull(next).message).readableBytes();
            next = queue.nextFlushed(next);
        }
        int length = (int) Math.min(available, limit);
        ByteBuf merged = use(allocator.ioBuffer(length), true, length, available > limit ? mergeable - 1 : mergeable);
        merged.writeBytes(head, index, head.writerIndex() - index);
        Write write = first;
        int count = 0;
        for (int i = 1; i < mergeable; i++) {
            write = requireNonNull(write.next);
            ByteBuf bytes = (ByteBuf) write.message;
            count = Math.min(bytes.readableBytes(), length - merged.writerIndex());
            merged.writeBytes(bytes, bytes.readerIndex(), count);
        }
        takenFromNext = available > limit ? count : 0;
        return merged;
    }

    private ByteBuf readPiece(FileRegion region) throws IOException {
        int length = (int) Math.min(region.count() - region.transferred(), PIECE_SIZE);
        ByteBuf bytes = use(allocator.ioBuffer(length), true, 0, 0);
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
