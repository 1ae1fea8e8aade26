package dev.biopair.netty;

import java.time.Duration;
import java.util.concurrent.TimeUnit;

/** Checks the values that options are given. */
final class OptionValues {
    private OptionValues() {}

    static int positive(int value, String name) {
        if (value < 1) {
            throw new IllegalArgumentException(name + ": " + value + " (expected: at least 1)");
        }
        return value;
    }

    static long millis(Duration timeout, String name) {
        if (timeout.isNegative()) {
            throw new IllegalArgumentException(name + ": " + timeout + " (expected: not negative)");
        }
        // Less than a millisecond must not turn into no limit.
        return timeout.isZero() ? 0 : Math.max(1, TimeUnit.MILLISECONDS.convert(timeout));
    }
}
