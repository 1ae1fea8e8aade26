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

/** Feeds flushed writes to the filter, as fast as the transport drains. Small ones are merged, files are streamed. */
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

    /** What is being encrypted: a view of one write, several merged, or a piece of a file. */
    private @Nullable ByteBuf piece;

    private int pieceEnd;
    private boolean ownsPiece;

    /** How many writes are complete once the piece is. */
    private int writesInPiece;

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
        if (dropped != null && ownsPiece) {
            dropped.release();
        }
    }

    private Need step() throws IOException {
        if (piece == null && !choosePiece()) {
            return Need.NOTHING;
        }
        ByteBuf source = requireNonNull(piece);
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
                Write write = queue.remove();
                if (!write.cancelled) {
                    output.completeWhenWritten(write);
                }
            }
        }
        return need;
    }

    /** Returns false if the first write needed no encrypting, and is gone. */
    private boolean choosePiece() throws IOException {
        Write first = requireNonNull(queue.firstFlushed());
        if (first.cancelled) {
            queue.remove();
            return false;
        }
        if (first.message instanceof FileRegion region) {
            readPiece(region);
        } else if (!merge || queue.nextFlushed(first) == null || !mergePiece(first)) {
            // A view, so that the indices of a buffer that the caller may share stay as they are.
            use(((ByteBuf) first.message).duplicate(), false, 1);
        }
        return true;
    }

    private boolean mergePiece(Write first) {
        int limit = Math.min(filter.maxRecordSize(), PIECE_SIZE);
        int count = 0;
        int length = 0;
        for (Write write = first; write != null; write = queue.nextFlushed(write)) {
            if (write.cancelled
                    || !(write.message instanceof ByteBuf bytes)
                    || bytes.readableBytes() > limit - length) {
                break;
            }
            length += bytes.readableBytes();
            count++;
        }
        if (count < 2) {
            return false;
        }
        ByteBuf merged = allocator.ioBuffer(length);
        use(merged, true, count);
        Write write = first;
        for (int i = 0; i < count; i++) {
            ByteBuf bytes = (ByteBuf) requireNonNull(write).message;
            merged.writeBytes(bytes, bytes.readerIndex(), bytes.readableBytes());
            write = write.next;
        }
        pieceEnd = length;
        return true;
    }

    private void readPiece(FileRegion region) throws IOException {
        int length = (int) Math.min(region.count() - region.transferred(), PIECE_SIZE);
        ByteBuf bytes = allocator.ioBuffer(length);
        use(bytes, true, 0);
        if (length > 0) {
            region.transferTo(new PieceChannel(bytes, length), region.transferred());
            if (!bytes.isReadable()) {
                throw new IOException("a FileRegion gave no data with " + (region.count() - region.transferred())
                        + " bytes still to come");
            }
        }
        pieceEnd = bytes.writerIndex();
        writesInPiece = region.transferred() >= region.count() ? 1 : 0;
    }

    private void use(ByteBuf source, boolean owned, int writes) {
        piece = source;
        pieceEnd = source.writerIndex();
        ownsPiece = owned;
        writesInPiece = writes;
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
