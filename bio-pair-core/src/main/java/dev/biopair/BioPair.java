package dev.biopair;

import io.netty.buffer.ByteBufAllocator;

/**
 * Two linked {@link Bio} halves, as from OpenSSL's {@code BIO_new_bio_pair}. They behave alike; their names say how
 * they are meant to be used. One thread at a time uses both.
 */
public final class BioPair implements AutoCloseable {
    private final Bio internal;
    private final Bio network;

    private BioPair(Bio internal, Bio network) {
        this.internal = internal;
        this.network = network;
    }

    /**
     * Creates a pair with the default buffer size in both directions.
     *
     * @param allocator the source of the buffers that hold waiting bytes
     * @return a pair that the caller must close
     */
    public static BioPair create(ByteBufAllocator allocator) {
        return create(allocator, 0, 0);
    }

    /**
     * Creates a pair. A size of 0 means {@link Bio#DEFAULT_BUFFER_SIZE}.
     *
     * @param allocator the source of the buffers that hold waiting bytes
     * @param internalSize the write buffer size of the internal half, which bounds outgoing bytes
     * @param networkSize the write buffer size of the network half, which bounds incoming bytes
     * @return a pair that the caller must close
     */
    public static BioPair create(ByteBufAllocator allocator, int internalSize, int networkSize) {
        BioPair pair = new BioPair(newHalf(allocator, internalSize), newHalf(allocator, networkSize));
        pair.internal.pairWith(pair.network);
        return pair;
    }

    private static Bio newHalf(ByteBufAllocator allocator, int size) {
        Bio half = new Bio(allocator);
        if (size != 0) {
            half.setWriteBufferSize(size);
        }
        return half;
    }

    /** {@return the half that a filter sits on} */
    public Bio internal() {
        return internal;
    }

    /** {@return the half through which the application moves bytes to and from its transport} */
    public Bio network() {
        return network;
    }

    /** Closes both halves and releases the bytes that still wait. Idempotent. */
    @Override
    public void close() {
        internal.close();
        network.close();
    }
}
