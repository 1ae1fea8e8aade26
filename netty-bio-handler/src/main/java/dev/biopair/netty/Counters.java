package dev.biopair.netty;

/** What a {@link BioPairHandler} had moved at one moment. Immutable. */
public final class Counters {
    private final long plaintextRead;
    private final long plaintextWritten;
    private final long ciphertextRead;
    private final long ciphertextWritten;
    private final long ciphertextInFlight;
    private final long flushes;

    Counters(Meter meter) {
        plaintextRead = meter.plaintextRead;
        plaintextWritten = meter.plaintextWritten;
        ciphertextRead = meter.ciphertextRead;
        ciphertextWritten = meter.ciphertextWritten;
        ciphertextInFlight = meter.ciphertextInFlight;
        flushes = meter.flushes;
    }

    /** {@return the plaintext bytes delivered to the pipeline} */
    public long plaintextRead() {
        return plaintextRead;
    }

    /** {@return the plaintext bytes encrypted} */
    public long plaintextWritten() {
        return plaintextWritten;
    }

    /** {@return the bytes received from the transport, handshakes included} */
    public long ciphertextRead() {
        return ciphertextRead;
    }

    /** {@return the bytes handed to the transport, handshakes included} */
    public long ciphertextWritten() {
        return ciphertextWritten;
    }

    /** {@return the bytes handed to the transport that it had not yet written} */
    public long ciphertextInFlight() {
        return ciphertextInFlight;
    }

    /** {@return how often the transport was flushed} */
    public long flushes() {
        return flushes;
    }

    @Override
    public String toString() {
        return "Counters(plaintextRead: " + plaintextRead() + ", plaintextWritten: " + plaintextWritten()
                + ", ciphertextRead: " + ciphertextRead() + ", ciphertextWritten: " + ciphertextWritten()
                + ", ciphertextInFlight: " + ciphertextInFlight() + ", flushes: " + flushes() + ')';
    }
}
