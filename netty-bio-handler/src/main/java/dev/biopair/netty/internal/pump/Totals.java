package dev.biopair.netty.internal.pump;

/** What a connection had moved at one moment. */
public record Totals(
        long plaintextRead,
        long plaintextWritten,
        long ciphertextRead,
        long ciphertextWritten,
        long ciphertextInFlight,
        long flushes) {
    public static final Totals NONE = new Totals(0, 0, 0, 0, 0, 0);
}
