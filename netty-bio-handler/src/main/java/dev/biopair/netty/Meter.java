package dev.biopair.netty;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLongArray;

/** The live counters. Only the event loop writes, so any thread can read them without a fence on the data path. */
final class Meter {
    static final int PLAINTEXT_READ = 0;
    static final int PLAINTEXT_WRITTEN = 1;
    static final int CIPHERTEXT_READ = 2;
    static final int CIPHERTEXT_WRITTEN = 3;
    static final int CIPHERTEXT_IN_FLIGHT = 4;
    static final int FLUSHES = 5;

    private final AtomicLongArray values = new AtomicLongArray(FLUSHES + 1);

    void add(int counter, long amount) {
        values.setOpaque(counter, values.getPlain(counter) + amount);
    }

    Counters snapshot() {
        long[] copy = new long[values.length()];
        Arrays.setAll(copy, values::getOpaque);
        return new Counters(copy);
    }
}
