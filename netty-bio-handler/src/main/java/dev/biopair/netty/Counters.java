package dev.biopair.netty;

/** What a {@link BioPairHandler} had moved at one moment. Immutable. */
public final class Counters {
    static final Counters NONE = new Counters(new long[6]);

    /** In the order of the methods. */
    private final long[] values;

    Counters(long[] values) {
        this.values = values;
    }

    /** {@return the plaintext bytes delivered to the pipeline} */
    public long plaintextRead() {
        return values[0];
    }

    /** {@return the plaintext bytes encrypted} */
    public long plaintextWritten() {
        return values[1];
    }

    /** {@return the bytes received from the transport, handshakes included} */
    public long ciphertextRead() {
        return values[2];
    }

    /** {@return the bytes handed to the transport, handshakes included} */
    public long ciphertextWritten() {
        return values[3];
    }

    /** {@return the bytes handed to the transport that it had not yet written} */
    public long ciphertextInFlight() {
        return values[4];
    }

    /** {@return how often the transport was flushed} */
    public long flushes() {
        return values[5];
    }

    @Override
    public String toString() {
        return "Counters(plaintextRead: " + plaintextRead() + ", plaintextWritten: " + plaintextWritten()
                + ", ciphertextRead: " + ciphertextRead() + ", ciphertextWritten: " + ciphertextWritten()
                + ", ciphertextInFlight: " + ciphertextInFlight() + ", flushes: " + flushes() + ')';
    }
}
