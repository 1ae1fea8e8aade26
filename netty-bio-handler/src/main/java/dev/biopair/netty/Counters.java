package dev.biopair.netty;

/** What a {@link BioPairHandler} had moved at one moment. Immutable. */
public final class Counters {
    private final long[] values;

    Counters(long[] values) {
        this.values = values;
    }

    /** {@return the plaintext bytes delivered to the pipeline} */
    public long plaintextRead() {
        return values[Meter.PLAINTEXT_READ];
    }

    /** {@return the plaintext bytes encrypted} */
    public long plaintextWritten() {
        return values[Meter.PLAINTEXT_WRITTEN];
    }

    /** {@return the bytes received from the transport, handshakes included} */
    public long ciphertextRead() {
        return values[Meter.CIPHERTEXT_READ];
    }

    /** {@return the bytes handed to the transport, handshakes included} */
    public long ciphertextWritten() {
        return values[Meter.CIPHERTEXT_WRITTEN];
    }

    /** {@return the bytes handed to the transport that it had not yet written} */
    public long ciphertextInFlight() {
        return values[Meter.CIPHERTEXT_IN_FLIGHT];
    }

    /** {@return how often the transport was flushed} */
    public long flushes() {
        return values[Meter.FLUSHES];
    }

    @Override
    public String toString() {
        return "Counters(plaintextRead: " + plaintextRead() + ", plaintextWritten: " + plaintextWritten()
                + ", ciphertextRead: " + ciphertextRead() + ", ciphertextWritten: " + ciphertextWritten()
                + ", ciphertextInFlight: " + ciphertextInFlight() + ", flushes: " + flushes() + ')';
    }
}
