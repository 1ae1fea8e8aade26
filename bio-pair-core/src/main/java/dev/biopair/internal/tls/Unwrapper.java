package dev.biopair.internal.tls;

import dev.biopair.internal.queue.ByteQueue;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import java.io.IOException;
import java.nio.ByteBuffer;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.Status;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * Makes single {@code unwrap} calls, with the buffers on which each kind of engine is fastest.
 *
 * <p>The JDK's engine is fastest on arrays, and decrypts inside its source, so it and any unknown engine get a copy of
 * the record in heap scratch space. Native engines read direct buffers where they lie.
 *
 * <p>If nobody else can see the buffer that a record came in, the plaintext goes into it, which saves allocating one. A
 * native engine then reads and writes the same memory. That is safe, as it has to take in a whole record before it can
 * check the tag and give out any of it.
 */
final class Unwrapper {
    private final SSLEngine engine;
    private final boolean direct;
    private final RecordReader reader;
    private final HalfCloseGuard guard;
    private @Nullable ByteBuf plaintext;

    Unwrapper(SSLEngine engine, RecordReader reader) {
        EngineKind kind = EngineKind.of(engine);
        this.engine = engine;
        this.direct = kind.isNative();
        this.guard = HalfCloseGuard.of(kind, engine);
        this.reader = reader;
    }

    /** Lets the engine go on with no input. tcnative finishes some handshakes only this way. */
    SSLEngineResult unwrapNothing() throws IOException {
        Scratch scratch = Scratch.borrow(direct);
        try {
            SSLEngineResult result =
                    engine.unwrap(scratch.input.copyOf(Unpooled.EMPTY_BUFFER, 0, 0), scratch.output.forOutput());
            if (result.bytesProduced() > 0) {
                plaintext =
                        allocate(result.bytesProduced()).writeBytes(scratch.output.produced(result.bytesProduced()));
            }
            return result;
        } finally {
            scratch.giveBack();
        }
    }

    /**
     * Decrypts the reader's current record. Any plaintext waits in {@link #takePlaintext()}.
     *
     * @param guarded whether a close_notify must leave the engine able to write
     */
    SSLEngineResult unwrap(boolean guarded) throws IOException {
        if (guard.takeFedAhead()) {
            reader.consume(1);
        }
        int length = reader.remaining();
        ByteQueue bytes = reader.bytes();
        ByteBuf reused = bytes.takeForReuse(length);
        return reused != null ? unwrapOver(reused, guarded) : unwrapToNewBuffer(bytes, length, guarded);
    }

    boolean canGuardTls12() {
        return guard.servesTls12();
    }

    /** As {@link #unwrap(boolean)}, for an alert that must leave the engine able to write. */
    SSLEngineResult unwrapTls12Alert() throws IOException {
        guard.expectAlerts();
        return unwrap(true);
    }

    /** Replaces the record that the buffer holds with its plaintext. */
    private SSLEngineResult unwrapOver(ByteBuf buffer, boolean guarded) throws SSLException {
        int start = buffer.readerIndex();
        int length = buffer.readableBytes();
        buffer.clear().markReaderIndex().markWriterIndex();
        Scratch scratch = null;
        try {
            ByteBuffer output = buffer.internalNioBuffer(0, start + length);
            ByteBuffer record;
            if (direct) {
                record = output.duplicate().position(output.position() + start);
            } else {
                scratch = Scratch.borrow(false);
                record = scratch.input.copyOf(buffer, start, length);
            }
            SSLEngineResult result = unwrapRecord(record, buffer, output, guarded);
            reader.putBack(record, length - result.bytesConsumed());
            return result;
        } finally {
            giveBack(scratch);
            keepIfReadable(buffer);
        }
    }

    private SSLEngineResult unwrapToNewBuffer(ByteQueue bytes, int length, boolean guarded) throws IOException {
        ByteBuf buffer = allocate(length);
        Scratch scratch = null;
        try {
            ByteBuffer record = direct ? bytes.directView(length) : null;
            if (record == null) {
                scratch = Scratch.borrow(direct);
                record = scratch.input.copyOf(bytes, length);
            }
            SSLEngineResult result = unwrapRecord(record, buffer, buffer.internalNioBuffer(0, length), guarded);
            reader.consume(result.bytesConsumed());
            return result;
        } finally {
            giveBack(scratch);
            keepIfReadable(buffer);
        }
    }

    /** {@code output} is a view of the empty {@code buffer}. */
    private SSLEngineResult unwrapRecord(ByteBuffer record, ByteBuf buffer, ByteBuffer output, boolean guarded)
            throws SSLException {
        SSLEngineResult result = unwrap(record, output, guarded);
        buffer.writerIndex(result.bytesProduced());
        return result.getStatus() == Status.BUFFER_OVERFLOW
                ? unwrapRest(record, buffer, result.bytesConsumed(), guarded)
                : result;
    }

    private static void giveBack(@Nullable Scratch scratch) {
        if (scratch != null) {
            scratch.giveBack();
        }
    }

    private ByteBuf allocate(int length) {
        ByteBufAllocator allocator = reader.allocator();
        return direct ? allocator.directBuffer(length) : allocator.ioBuffer(length);
    }

    /** After an overflow. A native engine may have taken the input, and kept the plaintext inside. */
    private SSLEngineResult unwrapRest(ByteBuffer input, ByteBuf output, int consumed, boolean guarded)
            throws SSLException {
        Scratch scratch = Scratch.borrow(direct);
        try {
            SSLEngineResult rest = unwrap(input, scratch.output.forOutput(), guarded);
            if (rest.getStatus() == Status.BUFFER_OVERFLOW) {
                throw new SSLException("the engine asks for more plaintext space than a TLS record can fill");
            }
            output.writeBytes(scratch.output.produced(rest.bytesProduced()));
            return new SSLEngineResult(
                    rest.getStatus(),
                    rest.getHandshakeStatus(),
                    consumed + rest.bytesConsumed(),
                    output.readableBytes());
        } finally {
            scratch.giveBack();
        }
    }

    private void keepIfReadable(ByteBuf output) {
        if (output.isReadable()) {
            plaintext = output;
        } else {
            output.release();
        }
    }

    boolean isInputClosed() {
        return guard.isInputClosed();
    }

    /** Whether the engine was kept from answering the peer's close_notify by itself. */
    boolean keptOutputOpen() {
        return guard.keptOutputOpen();
    }

    /** Whether the engine may close its output if the next record is a TLS 1.3 close_notify. */
    boolean mayAnswerClose() {
        return guard.mayAnswerClose();
    }

    boolean hasPlaintext() {
        return plaintext != null;
    }

    /** The caller owns the result. */
    @Nullable
    ByteBuf takePlaintext() {
        ByteBuf taken = plaintext;
        plaintext = null;
        return taken;
    }

    private SSLEngineResult unwrap(ByteBuffer input, ByteBuffer output, boolean guarded) throws SSLException {
        return guarded ? guard.unwrap(input, output) : engine.unwrap(input, output);
    }
}
