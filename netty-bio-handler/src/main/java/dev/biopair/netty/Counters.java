package dev.biopair.netty;

import dev.biopair.netty.internal.pump.Totals;

/** What a {@link BioPairHandler} had moved at one moment. Immutable. */
public final class Counters {
    private final Totals totals;

    Counters(Totals totals) {
        this.totals = totals;
    }

    /** {@return the plaintext bytes delivered to the pipeline} */
    public long plaintextRead() {
        return totals.plaintextRead();
    }

    /** {@return the plaintext bytes encrypted} */
    public long plaintextWritten() {
        return totals.plaintextWritten();
    }

    /** {@return the bytes received from the transport, handshakes included} */
    public long ciphertextRead() {
        return totals.ciphertextRead();
    }

    /** {@return the bytes handed to the transport, handshakes included} */
    public long ciphertextWritten() {
        return totals.ciphertextWritten();
    }

    /** {@return the bytes handed to the transport that it had not yet written} */
    public long ciphertextInFlight() {
        return totals.ciphertextInFlight();
    }

    /** {@return how often the transport was flushed} */
    public long flushes() {
        return totals.flushes();
    }

    @Override
    public String toString() {
        return "Counters(plaintextRead: " + plaintextRead() + ", plaintextWritten: " + plaintextWritten()
                + ", ciphertextRead: " + ciphertextRead() + ", ciphertextWritten: " + ciphertextWritten()
                + ", ciphertextInFlight: " + ciphertextInFlight() + ", flushes: " + flushes() + ')';
    }
}
