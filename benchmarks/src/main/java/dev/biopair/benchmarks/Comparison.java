package dev.biopair.benchmarks;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.List;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import org.openjdk.jmh.profile.GCProfiler;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/** Runs variants in turn, each in a new JVM, round after round. Taking ratios within a round cancels the machine's drift. */
final class Comparison {
    /** One benchmark method, with each parameter as "name=value". */
    record Variant(Class<?> type, String method, List<String> parameters) {
        Variant(Class<?> type, String method, String... parameters) {
            this(type, method, List.of(parameters));
        }
    }

    /** For each variant, its result in each round. */
    private final List<List<RunResult>> results = new ArrayList<>();

    Comparison(int rounds, int warmUpSeconds, Variant... variants) throws RunnerException {
        for (int i = 0; i < variants.length; i++) {
            results.add(new ArrayList<>());
        }
        for (int round = 0; round < rounds; round++) {
            for (int turn = 0; turn < variants.length; turn++) {
                int index = round % 2 == 0 ? turn : variants.length - 1 - turn;
                results.get(index).add(run(variants[index], warmUpSeconds));
            }
        }
    }

    /** The median of a variant's operations a second. */
    double speed(int variant) {
        return median(variant, Comparison::score);
    }

    /** The median over the rounds of one variant's speed divided by another's. */
    double ratio(int variant, int baseline) {
        return median(ratios(variant, baseline));
    }

    /** That ratio in each round, lowest first. */
    double[] ratios(int variant, int baseline) {
        return IntStream.range(0, results.get(variant).size())
                .mapToDouble(round -> score(results.get(variant).get(round))
                        / score(results.get(baseline).get(round)))
                .sorted()
                .toArray();
    }

    /** Heap bytes allocated for each operation, on all threads. */
    double garbage(int variant) {
        return median(
                variant,
                result -> requireNonNull(result.getSecondaryResults().get("gc.alloc.rate.norm"))
                        .getScore());
    }

    double percentile(int variant, double rank) {
        return median(
                variant, result -> result.getPrimaryResult().getStatistics().getPercentile(rank));
    }

    private double median(int variant, ToDoubleFunction<RunResult> measure) {
        return median(
                results.get(variant).stream().mapToDouble(measure).sorted().toArray());
    }

    private static double median(double[] sorted) {
        return (sorted[sorted.length / 2] + sorted[(sorted.length - 1) / 2]) / 2;
    }

    private static double score(RunResult result) {
        return result.getPrimaryResult().getScore();
    }

    private static RunResult run(Variant variant, int warmUpSeconds) throws RunnerException {
        ChainedOptionsBuilder options = new OptionsBuilder()
                .include(variant.type().getName() + "\\." + variant.method() + "$")
                .forks(1)
                .warmupIterations(2 * warmUpSeconds)
                .warmupTime(TimeValue.milliseconds(500))
                .measurementIterations(2)
                .measurementTime(TimeValue.milliseconds(500))
                .addProfiler(GCProfiler.class)
                .shouldFailOnError(true)
                .verbosity(VerboseMode.SILENT)
                .jvmArgs(
                        "-Xms512m",
                        "-Xmx512m",
                        "-XX:+AlwaysPreTouch",
                        "-Djmh.executor=CUSTOM",
                        "-Djmh.executor.class=" + NettyThreads.class.getName());
        for (String parameter : variant.parameters()) {
            int equals = parameter.indexOf('=');
            options.param(parameter.substring(0, equals), parameter.substring(equals + 1));
        }
        return new Runner(options.build()).runSingle();
    }
}
