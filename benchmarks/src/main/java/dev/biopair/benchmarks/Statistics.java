package dev.biopair.benchmarks;

import java.util.List;
import java.util.stream.DoubleStream;

/** The summaries that the report uses. */
final class Statistics {
    private Statistics() {}

    static double median(DoubleStream values) {
        double[] sorted = values.sorted().toArray();
        return (sorted[sorted.length / 2] + sorted[(sorted.length - 1) / 2]) / 2;
    }

    static double geometricMean(List<Double> ratios) {
        return Math.exp(ratios.stream().mapToDouble(Math::log).average().orElseThrow());
    }
}
