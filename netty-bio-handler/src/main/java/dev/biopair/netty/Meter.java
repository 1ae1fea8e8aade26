package dev.biopair.netty;

/** The live counters. Only the event loop writes them, without a fence, so another thread may see them a little late. */
final class Meter {
    long plaintextRead;
    long plaintextWritten;
    long ciphertextRead;
    long ciphertextWritten;
    long ciphertextInFlight;
    long flushes;
}
