package dev.biopair;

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
 * Makes single {@code wrap} and {@code unwrap} calls, with the buffers on which each kind of engine is fastest.
 *
 * <p>The JDK's engine is fastest on arrays, and decrypts inside its source, so it and any unknown engine work on heap
 * scratch space. Native engines work on direct buffers in place.
 */
final class EngineIo {
    /** More than an AEAD or CBC suite adds to a record's plaintext. */
    static final int MAX_RECORD_OVERHEAD = 96;

    /** A shorter source is copied, which costs less than a view of it. */
    private static final int MIN_VIEWED_SOURCE = 2048;

    /** From this size on, a Java engine decrypts straight into a pooled buffer. */
    private static final int MIN_VIEWED_PLAINTEXT = 512;

    private final SSLEngine engine;
    private final boolean direct;
    private final ByteBufAllocator allocator;
    private final RecordReader reader;
    private final RecordWriter writer;
    private final HalfCloseGuard guard;
    private final SourceView sourceView = new SourceView();
    private @Nullable ByteBuf plaintext;

    EngineIo(SSLEngine engine, ByteBufAllocator allocator, RecordReader reader, RecordWriter writer) {
        EngineKind kind = EngineKind.of(engine);
        this.engine = engine;
        this.direct = kind != EngineKind.JAVA;
        this.guard = HalfCloseGuard.of(kind, engine);
        this.allocator = allocator;
        this.reader = reader;
        this.writer = writer;
    }

    /** Encrypts up to {@code length} bytes into the writer, and advances the source past what the engine took. */
    SSLEngineResult wrap(ByteBuf source, int length) throws IOException {
        Scratch scratch = Scratch.borrow(direct);
        try {
            ByteBuffer input;
            if (length >= MIN_VIEWED_SOURCE && source.nioBufferCount() == 1 && (source.isDirect() || !direct)) {
                input = sourceView.of(source, length);
            } else {
                sourceView.forget();
                input = scratch.input.copyOf(source, length);
            }
            SSLEngineResult result = direct && length > 0 ? wrapInPlace(input, length, scratch) : null;
            if (result == null) {
                result = wrapToScratch(input, scratch);
            } else if (isBareOverflow(result)) {
                // Tickets came first. Conscrypt says so only after it has taken the plaintext.
                SSLEngineResult rest = wrapToScratch(input, scratch);
                int consumed = result.bytesConsumed() + rest.bytesConsumed();
                result = new SSLEngineResult(
                        rest.getStatus(), rest.getHandshakeStatus(), consumed, rest.bytesProduced());
            }
            source.skipBytes(result.bytesConsumed());
            return result;
        } finally {
            scratch.giveBack();
        }
    }

    private SSLEngineResult wrapToScratch(ByteBuffer input, Scratch scratch) throws IOException {
        SSLEngineResult result = wrap(input, scratch.output.forOutput(), scratch);
        if (isBareOverflow(result)) {
            throw new SSLException("the engine asks for more output space than a TLS record can fill");
        }
        if (result.bytesProduced() > 0) {
            writer.add(scratch.output.produced(result.bytesProduced()));
        }
        return result;
    }

    private SSLEngineResult wrapInPlace(ByteBuffer input, int length, Scratch scratch) throws IOException {
        int capacity = length + MAX_RECORD_OVERHEAD;
        ByteBuf record = allocator.directBuffer(capacity);
        boolean handedOver = false;
        try {
            SSLEngineResult result = wrap(input, record.internalNioBuffer(0, capacity), scratch);
            if (result.bytesProduced() > 0) {
                writer.addOwned(record.writerIndex(result.bytesProduced()));
                handedOver = true;
            }
            return result;
        } finally {
            if (!handedOver) {
                record.release();
            }
        }
    }

    private SSLEngineResult wrap(ByteBuffer input, ByteBuffer output, Scratch scratch) throws SSLException {
        // For the single-buffer call an engine makes an array of its own, or takes a second lock to reuse one.
        ByteBuffer[] inputs = scratch.input.array;
        return input == inputs[0] ? engine.wrap(inputs, 0, 1, output) : engine.wrap(input, output);
    }

    /** Lets the engine go on with no input. tcnative finishes some handshakes only this way. */
    SSLEngineResult unwrapNothing() throws IOException {
        Scratch scratch = Scratch.borrow(direct);
        try {
            return unwrapToScratch(scratch.input.copyOf(Unpooled.EMPTY_BUFFER, 0), scratch, false);
        } finally {
            scratch.giveBack();
        }
    }

    /**
     * Decrypts the reader's current record. Any plaintext waits in {@link #takePlaintext()}.
     *
     * @param tls13 whether TLS 1.3 is established, so that a close_notify must leave the engine able to write
     */
    SSLEngineResult unwrap(boolean tls13) throws IOException {
        if (guard.takeFedAhead()) {
            reader.consume(1);
        }
        int length = reader.remaining();
        ByteBuffer view = direct ? reader.bytes().directView(length) : null;
        if (view != null) {
            return finishUnwrap(view, unwrapInPlace(view, length, tls13), tls13);
        }
        Scratch scratch = Scratch.borrow(direct);
        try {
            ByteBuffer copy = scratch.input.copyOf(reader.bytes(), length);
            boolean inPlace = direct || length >= MIN_VIEWED_PLAINTEXT;
            return finishUnwrap(
                    copy, inPlace ? unwrapInPlace(copy, length, tls13) : unwrapToScratch(copy, scratch, tls13), tls13);
        } finally {
            scratch.giveBack();
        }
    }

    /** Consumes what the engine took. A native engine may have taken the input, and kept the plaintext inside. */
    private SSLEngineResult finishUnwrap(ByteBuffer input, SSLEngineResult first, boolean tls13) throws IOException {
        if (first.getStatus() != Status.BUFFER_OVERFLOW) {
            reader.consume(first.bytesConsumed());
            return first;
        }
        Scratch scratch = Scratch.borrow(direct);
        try {
            SSLEngineResult second = unwrapToScratch(input, scratch, tls13);
            if (second.getStatus() == Status.BUFFER_OVERFLOW) {
                throw new SSLException("the engine asks for more plaintext space than a TLS record can fill");
            }
            reader.consume(first.bytesConsumed() + second.bytesConsumed());
            return second;
        } finally {
            scratch.giveBack();
        }
    }

    boolean isInputClosed() {
        return guard.isInputClosed();
    }

    /** Whether the engine was kept from answering the peer's close_notify by itself. */
    boolean keptOutputOpen() {
        return guard.keptOutputOpen();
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

    private SSLEngineResult unwrapInPlace(ByteBuffer input, int length, boolean tls13) throws SSLException {
        ByteBuf output = direct ? allocator.directBuffer(length) : allocator.ioBuffer(length);
        try {
            SSLEngineResult result = unwrap(input, output.internalNioBuffer(0, length), tls13);
            output.writerIndex(result.bytesProduced());
            return result;
        } finally {
            if (output.isReadable()) {
                plaintext = output;
            } else {
                output.release();
            }
        }
    }

    private SSLEngineResult unwrap(ByteBuffer input, ByteBuffer output, boolean tls13) throws SSLException {
        return tls13 ? guard.unwrap(input, output) : engine.unwrap(input, output);
    }

    private SSLEngineResult unwrapToScratch(ByteBuffer input, Scratch scratch, boolean tls13) throws SSLException {
        SSLEngineResult result = unwrap(input, scratch.output.forOutput(), tls13);
        int length = result.bytesProduced();
        if (length > 0) {
            if (plaintext == null) {
                plaintext = allocator.ioBuffer(length);
            }
            plaintext.writeBytes(scratch.output.produced(length), 0, length);
        }
        return result;
    }

    private static boolean isBareOverflow(SSLEngineResult result) {
        return result.getStatus() == Status.BUFFER_OVERFLOW && result.bytesProduced() == 0;
    }
}
