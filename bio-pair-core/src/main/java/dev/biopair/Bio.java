package dev.biopair;

import static java.util.Objects.requireNonNull;

import dev.biopair.internal.queue.ByteQueue;
import dev.biopair.internal.queue.Half;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ByteChannel;
import java.nio.channels.ClosedChannelException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One half of a BIO pair: a bounded, non-blocking channel that behaves as OpenSSL's {@code BIO_s_bio}. What is written
 * to a half waits in that half's write buffer until the other half reads it.
 *
 * <p>The buffer size is a bound, not an allocation. Bytes wait in buffers from the allocator, and an empty half holds
 * none.
 *
 * <p><b>Threads.</b> One thread at a time uses both halves. There are no locks.
 *
 * <p><b>Buffers.</b> {@code read} and {@code write} copy, and their argument stays the caller's. {@link #offer},
 * {@link #writeRetained}, {@link #take} and {@link #peek} avoid the copy, and each says who owns what.
 */
public final class Bio implements ByteChannel {
    /** The default size of the write buffer, 17 KiB: room for one full TLS record. */
    public static final int DEFAULT_BUFFER_SIZE = 17 * 1024;

    private final ByteQueue written;
    private int writeBufferSize = DEFAULT_BUFFER_SIZE;
    private @Nullable Bio peer;
    private int readRequest;
    private boolean retryRead;
    private boolean retryWrite;
    private boolean writeShutDown;
    private boolean open = true;

    /**
     * Creates an unpaired half with the default buffer size.
     *
     * @param allocator the source of the buffers that hold written bytes
     */
    public Bio(ByteBufAllocator allocator) {
        written = new ByteQueue(requireNonNull(allocator, "allocator"));
    }

    /** {@return the allocator of this half, which a filter on it should use too} */
    public ByteBufAllocator allocator() {
        return written.allocator();
    }

    /**
     * Links two halves, and clears the shutdown flag and the read request of both.
     *
     * @param other the other half
     * @throws IllegalStateException if either half is paired or closed
     * @throws IllegalArgumentException if {@code other} is this half
     */
    public void pairWith(Bio other) {
        if (!open || !other.open) {
            throw new IllegalStateException("a closed half cannot be paired");
        }
        if (peer != null || other.peer != null) {
            throw new IllegalStateException("a half is already paired; unpair() it first");
        }
        if (other == this) {
            throw new IllegalArgumentException("a half cannot be paired with itself");
        }
        linkTo(other);
        other.linkTo(this);
    }

    private void linkTo(Bio other) {
        peer = other;
        writeShutDown = false;
        readRequest = 0;
    }

    /** Unlinks the halves and drops the unread bytes of both. Does nothing when unpaired. Both can pair again. */
    public void unpair() {
        Bio other = peer;
        if (other != null) {
            peer = null;
            other.peer = null;
            written.clear();
            other.written.clear();
        }
    }

    /** Unpairs and closes this half. The other half stays open for its owner to close. Idempotent. */
    @Override
    public void close() {
        open = false;
        unpair();
    }

    @Override
    public boolean isOpen() {
        return open;
    }

    /**
     * Sets how many written bytes may wait. With {@link Integer#MAX_VALUE} a write is never short.
     *
     * @param size at least 1
     * @throws IllegalStateException while paired
     */
    public void setWriteBufferSize(int size) {
        if (peer != null) {
            throw new IllegalStateException("the buffer size cannot change while paired");
        }
        if (size < 1) {
            throw new IllegalArgumentException("size: " + size + " (expected: at least 1)");
        }
        writeBufferSize = size;
    }

    /** {@return how many written bytes may wait} */
    public int writeBufferSize() {
        return writeBufferSize;
    }

    /**
     * Copies what fits, and advances the source past it. Any attempt on a paired half clears its read request.
     *
     * @return the number of bytes taken; 0, with {@link #shouldWrite()}, when the buffer is full
     * @throws IOException when unpaired, shut down or closed
     */
    @Override
    public int write(ByteBuffer source) throws IOException {
        int count = beginWrite(source.remaining());
        if (count > 0) {
            written.addCopy(source, count);
        }
        return count;
    }

    /**
     * As {@link #write(ByteBuffer)}.
     *
     * @param source stays the caller's; its reader index advances
     * @return the number of bytes taken
     * @throws IOException when unpaired, shut down or closed
     */
    public int write(ByteBuf source) throws IOException {
        int count = beginWrite(source.readableBytes());
        if (count > 0) {
            written.addCopy(source, source.readerIndex(), count);
            source.skipBytes(count);
        }
        return count;
    }

    /**
     * As {@link #write(ByteBuffer)}.
     *
     * @param source the bytes
     * @return the number of bytes taken
     * @throws IOException when unpaired, shut down or closed
     */
    public int write(byte[] source) throws IOException {
        return write(source, 0, source.length);
    }

    /**
     * As {@link #write(ByteBuffer)}.
     *
     * @param source the bytes
     * @param offset the first byte to write
     * @param length the most to write
     * @return the number of bytes taken
     * @throws IOException when unpaired, shut down or closed
     */
    public int write(byte[] source, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, source.length);
        int count = beginWrite(length);
        if (count > 0) {
            written.addCopy(source, offset, count);
        }
        return count;
    }

    /**
     * Writes what fits by reference. The pair retains the source and never changes it, its indices included.
     *
     * @param source stays the caller's to release; the bytes taken must not change afterwards
     * @param index the first byte to write
     * @param length the most to write
     * @return the number of bytes taken; 0, with {@link #shouldWrite()}, when the buffer is full
     * @throws IOException when unpaired, shut down or closed
     */
    public int writeRetained(ByteBuf source, int index, int length) throws IOException {
        Objects.checkFromIndexSize(index, length, source.capacity());
        int count = beginWrite(length);
        if (count > 0) {
            written.addShared(source, index, count);
        }
        return count;
    }

    /**
     * Hands a whole buffer over, or none of it. The pair never writes into it. A {@link TlsFilter} that reads it may,
     * if it is a pooled buffer that nobody else holds.
     *
     * @param source the pair's if this returns true, otherwise still the caller's
     * @return false, with {@link #shouldWrite()}, if its readable bytes exceed {@link #writeGuarantee()}
     * @throws IOException when unpaired, shut down or closed
     */
    public boolean offer(ByteBuf source) throws IOException {
        int length = source.readableBytes();
        if (beginWrite(length) < length) {
            retryWrite = true;
            return false;
        }
        if (length == 0) {
            source.release();
        } else {
            written.addOwned(source);
        }
        return true;
    }

    /**
     * Copies all pending bytes that fit.
     *
     * @return the number of bytes read; 0, with {@link #shouldRead()}, when none is pending; -1 once the other half is
     *     shut down and drained
     * @throws IOException when unpaired or closed
     */
    @Override
    public int read(ByteBuffer target) throws IOException {
        if (target.isReadOnly()) {
            throw new IllegalArgumentException("the target is read-only");
        }
        int count = beginRead(target.remaining());
        if (count > 0) {
            incoming().copyTo(target, count);
            incoming().skip(count);
        }
        return count;
    }

    /**
     * As {@link #read(ByteBuffer)}.
     *
     * @param target stays the caller's; takes at most its writable bytes, and does not grow
     * @return the number of bytes read, or -1 at the end
     * @throws IOException when unpaired or closed
     */
    public int read(ByteBuf target) throws IOException {
        int count = beginRead(target.writableBytes());
        if (count > 0) {
            incoming().copyTo(target, count);
            incoming().skip(count);
        }
        return count;
    }

    /**
     * As {@link #read(ByteBuffer)}.
     *
     * @param target where the bytes go
     * @return the number of bytes read, or -1 at the end
     * @throws IOException when unpaired or closed
     */
    public int read(byte[] target) throws IOException {
        return read(target, 0, target.length);
    }

    /**
     * As {@link #read(ByteBuffer)}.
     *
     * @param target where the bytes go
     * @param offset where the first byte goes
     * @param length the most to read
     * @return the number of bytes read, or -1 at the end
     * @throws IOException when unpaired or closed
     */
    public int read(byte[] target, int offset, int length) throws IOException {
        return read(ByteBuffer.wrap(target, offset, length));
    }

    /**
     * Reads without copying. Only bytes that lie together are returned, so more may be pending afterwards.
     *
     * @param max the most to take
     * @return a buffer that the caller must release, and must not write into if its bytes came in by reference; null
     *     when nothing is pending, where {@link #shouldRead()} tells a pause from the end
     * @throws IOException when unpaired or closed
     */
    public @Nullable ByteBuf take(int max) throws IOException {
        int count = beginRead(checkLength(max));
        return count > 0 ? incoming().take(count) : null;
    }

    /**
     * Shows the next bytes and leaves them pending. If too few are pending, the number missing becomes the other
     * half's read request.
     *
     * @param length how many bytes to show
     * @return a read-only view, valid until the next call on either half, which the caller must not release; null when
     *     too few are pending, where {@link #shouldRead()} tells a pause from the end
     * @throws IOException when unpaired or closed
     */
    public @Nullable ByteBuf peek(int length) throws IOException {
        if (!require(checkLength(length))) {
            return null;
        }
        return length == 0 ? Unpooled.EMPTY_BUFFER : incoming().view(length);
    }

    /**
     * As {@link #read(ByteBuffer)}, but drops the bytes.
     *
     * @param length the most to drop
     * @return the number of bytes dropped, or -1 at the end
     * @throws IOException when unpaired or closed
     */
    public int skip(int length) throws IOException {
        int count = beginRead(checkLength(length));
        if (count > 0) {
            incoming().skip(count);
        }
        return count;
    }

    /** {@return how many bytes this half can read} */
    public int pending() {
        return peer == null ? 0 : peer.written.size();
    }

    /** {@return how many bytes this half wrote that are still unread} */
    public int writePending() {
        return written.size();
    }

    /** {@return how many bytes a write would take now; 0 when unpaired or shut down} */
    public int writeGuarantee() {
        return peer == null || writeShutDown ? 0 : writeBufferSize - written.size();
    }

    /**
     * {@return what the other half's last read asked for, if it failed for lack of data, else 0} It is never above
     * {@link #writeGuarantee()}.
     */
    public int readRequest() {
        return Math.min(readRequest, writeGuarantee());
    }

    /** Sets {@link #readRequest()} to 0. */
    public void resetReadRequest() {
        readRequest = 0;
    }

    /** Ends writing on this half. The other half reads what is pending, then sees the end. */
    public void shutdownWrite() {
        writeShutDown = true;
    }

    /** Drops the unread bytes that this half wrote. The other direction and all flags stay. */
    public void reset() {
        written.clear();
    }

    /** {@return whether the other half is shut down and drained, or there is none} */
    public boolean isEof() {
        return peer == null || (peer.writeShutDown && peer.written.size() == 0);
    }

    /** {@return whether the last read or write failed only for now} */
    public boolean shouldRetry() {
        return retryRead || retryWrite;
    }

    /** {@return whether the last operation was a read that found too little pending} */
    public boolean shouldRead() {
        return retryRead;
    }

    /** {@return whether the last operation was a write that found too little room} */
    public boolean shouldWrite() {
        return retryWrite;
    }

    private ByteQueue incoming() throws IOException {
        return requirePeer().written;
    }

    /** This half as the TLS filter sees it. */
    Half asHalf() {
        return new Half() {
            @Override
            public ByteBufAllocator allocator() {
                return written.allocator();
            }

            @Override
            public ByteQueue incoming() throws IOException {
                return Bio.this.incoming();
            }

            @Override
            public int incomingLimit() throws IOException {
                return requirePeer().writeBufferSize;
            }

            @Override
            public boolean require(int length) throws IOException {
                return Bio.this.require(length);
            }

            @Override
            public boolean mayGetMore() {
                return retryRead;
            }

            @Override
            public boolean isWaiting() {
                return pending() == 0 && !isEof();
            }

            @Override
            public ByteQueue outgoing() throws IOException {
                beginWrite(1);
                return written;
            }

            @Override
            public int room() {
                return writeGuarantee();
            }

            @Override
            public boolean isDrained() {
                return written.size() == 0;
            }
        };
    }

    /** Returns whether {@code length} bytes are pending, and otherwise requests the rest. */
    private boolean require(int length) throws IOException {
        retryRead = false;
        retryWrite = false;
        Bio writer = requirePeer();
        int missing = length - writer.written.size();
        writer.readRequest = 0;
        if (missing > 0 && !writer.writeShutDown) {
            writer.readRequest = missing;
            retryRead = true;
        }
        return missing <= 0;
    }

    private int beginRead(int wanted) throws IOException {
        int count = Math.min(wanted, pending());
        return require(count == 0 ? wanted : count) || shouldRead() ? count : -1;
    }

    private int beginWrite(int length) throws IOException {
        retryRead = false;
        retryWrite = false;
        requirePeer();
        readRequest = 0;
        if (writeShutDown) {
            throw new IOException("this half is shut down for writing");
        }
        int count = Math.min(length, writeGuarantee());
        if (count == 0 && length > 0) {
            retryWrite = true;
        }
        return count;
    }

    private Bio requirePeer() throws IOException {
        if (peer == null) {
            throw open ? new IOException("this half is not paired") : new ClosedChannelException();
        }
        return peer;
    }

    private static int checkLength(int length) {
        if (length < 0) {
            throw new IllegalArgumentException("length: " + length + " (expected: at least 0)");
        }
        return length;
    }
}
