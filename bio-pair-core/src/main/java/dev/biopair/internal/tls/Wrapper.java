package dev.biopair.internal.tls;

import dev.biopair.internal.queue.Sharing;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import java.io.IOException;
import java.nio.ByteBuffer;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult;
import javax.net.ssl.SSLEngineResult.Status;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * Makes single {@code wrap} calls, with the buffers on which each kind of engine is fastest: heap scratch space for the
 * JDK's engine and any unknown one, and pooled direct buffers for native engines.
 */
final class Wrapper {
    /** More than an AEAD or CBC suite adds to a record's plaintext. */
    static final int MAX_RECORD_OVERHEAD = 96;

    /** A shorter source is copied, which costs less than a view of it. */
    private static final int MIN_VIEWED_SOURCE = 2048;

    private final SSLEngine engine;
    private final boolean direct;
    private final ByteBufAllocator allocator;
    private final RecordWriter writer;

    Wrapper(SSLEngine engine, ByteBufAllocator allocator, RecordWriter writer) {
        this.engine = engine;
        this.direct = EngineKind.of(engine).isNative();
        this.allocator = allocator;
        this.writer = writer;
    }

    /** Encrypts up to {@code length} bytes into the writer, and advances the source past what the engine took. */
    SSLEngineResult wrap(ByteBuf source, int length) throws IOException {
        Scratch scratch = Scratch.borrow(direct);
        try {
            ByteBuffer input = length >= MIN_VIEWED_SOURCE ? view(source, length) : null;
            if (input == null) {
                input = scratch.input.copyOf(source, source.readerIndex(), length);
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

    /** The record's bytes where they lie, or null. It asks only about that range, since a composite's other answers walk all its parts. */
    private @Nullable ByteBuffer view(ByteBuf source, int length) {
        if (source.isContiguous()) {
            return source.isDirect() || !direct ? Sharing.view(source, source.readerIndex(), length) : null;
        }
        ByteBuffer[] parts = source.nioBuffers(source.readerIndex(), length);
        return parts.length == 1 && (parts[0].isDirect() || !direct) ? parts[0] : null;
    }

    private SSLEngineResult wrapToScratch(ByteBuffer input, Scratch scratch) throws IOException {
        SSLEngineResult result = wrap(input, scratch.output.forOutput(), scratch);
        if (isBareOverflow(result) && scratch.growOutput(engine.getSession().getPacketBufferSize())) {
            // The JDK wants room for its maximum packet size, though it never fills more than a record.
            result = wrap(input, scratch.output.forOutput(), scratch);
        }
        if (isBareOverflow(result)) {
            throw new SSLException("the engine asks for more output space than a TLS record can fill, or its maximum"
                    + " packet size exceeds " + Scratch.MAX_OUTPUT_SIZE);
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

    private static boolean isBareOverflow(SSLEngineResult result) {
        return result.getStatus() == Status.BUFFER_OVERFLOW && result.bytesProduced() == 0;
    }
}
