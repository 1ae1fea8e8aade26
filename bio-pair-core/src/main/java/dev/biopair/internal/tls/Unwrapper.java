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
     * Decrypts the reader's current record.
     *
     * @param target gets the plaintext appended; if it is null, the plaintext waits in {@link #takePlaintext()}
     * @param tls13 whether TLS 1.3 is established, so that a close_notify must leave the engine able to write
     */
    SSLEngineResult unwrap(@Nullable ByteBuf target, boolean tls13) throws IOException {
        if (guard.takeFedAhead()) {
            reader.consume(1);
        }
        int length = reader.remaining();
        ByteQueue bytes = reader.bytes();
        if (target != null) {
            return unwrapInto(target.ensureWritable(length), bytes, length, tls13);
        }
        ByteBuf reused = bytes.takeForReuse(length);
        if (reused != null) {
            return unwrapOver(reused, tls13);
        }
        ByteBuf buffer = allocate(length);
        try {
            return unwrapInto(buffer, bytes, length, tls13);
        } finally {
            keepIfReadable(buffer);
        }
    }

    boolean canGuardTls12() {
        return guard.servesTls12();
    }

    /** Decrypts a TLS 1.2 alert as it would under TLS 1.3, so that the engine stays able to write. */
    SSLEngineResult unwrapTls12Alert() throws IOException {
        guard.expectAlerts();
        return unwrap(null, true);
    }

    /** Replaces the record that the buffer holds with its plaintext. */
    private SSLEngineResult unwrapOver(ByteBuf buffer, boolean tls13) throws SSLException {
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
            SSLEngineResult result = unwrapRecord(record, buffer, output, tls13);
            reader.putBack(record, length - result.bytesConsumed());
            return result;
        } finally {
            giveBack(scratch);
            keepIfReadable(buffer);
        }
    }

    private SSLEngineResult unwrapInto(ByteBuf buffer, ByteQueue bytes, int length, boolean tls13) throws IOException {
        Scratch scratch = null;
        try {
            ByteBuffer record = direct ? bytes.directView(length) : null;
            if (record == null) {
                scratch = Scratch.borrow(direct);
                record = scratch.input.copyOf(bytes, length);
            }
            SSLEngineResult result =
                    unwrapRecord(record, buffer, buffer.internalNioBuffer(buffer.writerIndex(), length), tls13);
            reader.consume(result.bytesConsumed());
            return result;
        } finally {
            giveBack(scratch);
        }
    }

    /** {@code output} is a view of the free space of {@code buffer}. */
    private SSLEngineResult unwrapRecord(ByteBuffer record, ByteBuf buffer, ByteBuffer output, boolean tls13)
            throws SSLException {
        SSLEngineResult result = unwrap(record, output, tls13);
        buffer.writerIndex(buffer.writerIndex() + result.bytesProduced());
        return result.getStatus() == Status.BUFFER_OVERFLOW ? unwrapRest(record, buffer, result, tls13) : result;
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
    private SSLEngineResult unwrapRest(ByteBuffer input, ByteBuf output, SSLEngineResult first, boolean tls13)
            throws SSLException {
        Scratch scratch = Scratch.borrow(direct);
        try {
            SSLEngineResult rest = unwrap(input, scratch.output.forOutput(), tls13);
            if (rest.getStatus() == Status.BUFFER_OVERFLOW) {
                throw new SSLException("the engine asks for more plaintext space than a TLS record can fill");
            }
            output.writeBytes(scratch.output.produced(rest.bytesProduced()));
            return new SSLEngineResult(
                    rest.getStatus(),
                    rest.getHandshakeStatus(),
                    first.bytesConsumed() + rest.bytesConsumed(),
                    first.bytesProduced() + rest.bytesProduced());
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

    private SSLEngineResult unwrap(ByteBuffer input, ByteBuffer output, boolean tls13) throws SSLException {
        return tls13 ? guard.unwrap(input, output) : engine.unwrap(input, output);
    }
}
