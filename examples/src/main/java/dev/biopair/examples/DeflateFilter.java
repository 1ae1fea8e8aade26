package dev.biopair.examples;

import static java.util.Objects.requireNonNull;

import dev.biopair.Bio;
import dev.biopair.BioFilter;
import dev.biopair.Need;
import dev.biopair.TruncationException;
import io.netty.buffer.ByteBuf;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.function.Consumer;
import java.util.zip.DataFormatException;
import java.util.zip.Deflater;
import java.util.zip.Inflater;
import org.jspecify.annotations.Nullable;

/**
 * Compresses a connection as one zlib stream each way, to show that a filter need not be TLS.
 *
 * <pre>{@code
 * pipeline.addLast(BioPairHandler.forFilter(new DeflateFilter()).build());
 * }</pre>
 *
 * <p>One read gives at most {@link #MAX_CHUNK} bytes, however well the input was compressed. Threads and buffers are as
 * {@link BioFilter} says.
 */
public final class DeflateFilter implements BioFilter {
    /** The most plaintext that one read gives or one write takes. */
    public static final int MAX_CHUNK = 16 * 1024;

    private static final byte[] NO_INPUT = {};

    private final Deflater deflater = new Deflater();
    private final Inflater inflater = new Inflater();
    private final byte[] scratch = new byte[MAX_CHUNK];

    /** What the pair had no room for. Nothing is compressed until it has left, so it holds one chunk at most. */
    private ByteBuffer staged = ByteBuffer.allocate(0);

    private @Nullable Bio bio;
    private boolean outputEnded;
    private boolean failed;

    /** Creates a filter for one connection. */
    public DeflateFilter() {}

    @Override
    public void attach(Bio internal) {
        bio = internal;
    }

    @Override
    public Need read(Consumer<ByteBuf> sink) throws IOException {
        if (inflater.finished()) {
            return Need.CLOSED;
        }
        // The inflater may hold output from earlier input, so it runs even when nothing is pending.
        int offered = Math.min(bio().pending(), MAX_CHUNK);
        int produced = inflate(offered);
        if (produced > 0) {
            sink.accept(bio().allocator().buffer(produced).writeBytes(scratch, 0, produced));
        }
        if (produced > 0 || offered > 0) {
            return Need.NOTHING;
        }
        // Asking in vain sets the network half's read request, and tells a pause from the end.
        if (bio().peek(1) == null && !bio().shouldRead()) {
            throw new TruncationException("the input ended before the zlib stream did", inflater.getBytesRead() > 0);
        }
        return Need.INPUT;
    }

    /** Peeks, and skips only what was used, so that bytes after the stream's end stay in the pair. */
    private int inflate(int offered) throws IOException {
        inflater.setInput(requireNonNull(bio().peek(offered)).nioBuffer());
        try {
            int produced = inflater.inflate(scratch);
            if (inflater.needsDictionary()) {
                throw new DataFormatException("it needs a preset dictionary");
            }
            bio().skip(offered - inflater.getRemaining());
            return produced;
        } catch (DataFormatException e) {
            failed = true;
            throw new IOException("bad zlib stream: " + e.getMessage(), e);
        } finally {
            inflater.setInput(NO_INPUT);
        }
    }

    @Override
    public Need write(ByteBuf source) throws IOException {
        if (failed) {
            throw new IOException("the connection has already failed");
        }
        if (outputEnded) {
            return Need.CLOSED;
        }
        if (!staged.hasRemaining() && source.isReadable()) {
            deflater.setInput(source.readSlice(Math.min(source.readableBytes(), MAX_CHUNK))
                    .nioBuffer());
            stage(Deflater.SYNC_FLUSH);
        }
        return drain();
    }

    /** {@inheritDoc} zlib has no way to report a fault, so after one the stream is left unfinished. */
    @Override
    public Need shutdown() throws IOException {
        if (drain() == Need.ROOM) {
            return Need.ROOM;
        }
        if (!outputEnded && !failed) {
            outputEnded = true;
            deflater.finish();
            stage(Deflater.NO_FLUSH);
        }
        return drain();
    }

    private void stage(int flushMode) {
        ByteArrayOutputStream output = new ByteArrayOutputStream();
        int count;
        do {
            count = deflater.deflate(scratch, 0, scratch.length, flushMode);
            output.write(scratch, 0, count);
        } while (count == scratch.length);
        deflater.setInput(NO_INPUT);
        staged = ByteBuffer.wrap(output.toByteArray());
    }

    private Need drain() throws IOException {
        if (staged.hasRemaining()) {
            bio().write(staged);
        }
        return staged.hasRemaining() ? Need.ROOM : Need.NOTHING;
    }

    private Bio bio() {
        return requireNonNull(bio, "attach() the filter to a half first");
    }

    @Override
    public void close() {
        deflater.end();
        inflater.end();
    }
}
