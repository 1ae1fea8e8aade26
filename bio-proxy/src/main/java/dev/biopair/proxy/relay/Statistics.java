package dev.biopair.proxy.relay;

import static java.util.Objects.requireNonNull;

import java.util.EnumMap;
import java.util.EnumSet;
import java.util.Map;
import java.util.concurrent.atomic.LongAdder;

/** Totals of all connections. Any thread may read them. */
public final class Statistics {
    /** How a connection ended. */
    public enum End {
        CLEAN,
        /** The TLS peer left between records, without close_notify. */
        NO_CLOSE_NOTIFY,
        CUT,
        REFUSED,
        /** The client left without a word, as a health check does. */
        EMPTY
    }

    /** How a handshake ended. */
    public enum Result {
        OK,
        CERTIFICATE_REFUSED,
        TIMEOUT,
        FAILED
    }

    private final Map<End, LongAdder> ends = counters(End.class);
    private final Map<Result, LongAdder> handshakes = counters(Result.class);
    private final Map<Side, LongAdder> bytes = counters(Side.class);

    public long total(End end) {
        return counter(ends, end).sum();
    }

    public long total(Result result) {
        return counter(handshakes, result).sum();
    }

    public long bytesFrom(Side side) {
        return counter(bytes, side).sum();
    }

    void count(End end) {
        counter(ends, end).increment();
    }

    void count(Result result) {
        counter(handshakes, result).increment();
    }

    void countBytes(Side from, int count) {
        counter(bytes, from).add(count);
    }

    private static <K> LongAdder counter(Map<K, LongAdder> counters, K key) {
        return requireNonNull(counters.get(key));
    }

    private static <K extends Enum<K>> Map<K, LongAdder> counters(Class<K> keys) {
        Map<K, LongAdder> counters = new EnumMap<>(keys);
        EnumSet.allOf(keys).forEach(key -> counters.put(key, new LongAdder()));
        return counters;
    }
}
