package dev.biopair.benchmarks;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.profile.GCProfiler;
import org.openjdk.jmh.results.BenchmarkResult;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.Options;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/** Runs workloads {@link SideBySide} in several JVMs. Every figure is the median over the JVMs of each one's median. */
final class Comparison {
    private static final int ITERATION_MILLIS = 100;
    private static final int MEASURED_TURNS = 20;

    private final int count;
    private final List<List<IterationResult>> forks = new ArrayList<>();

    Comparison(int jvms, int warmUpSeconds, String... workloads) throws RunnerException {
        count = workloads.length;
        Options options = new OptionsBuilder()
                .include(SideBySide.class.getName())
                .param("workloads", String.join(" ", workloads))
                .mode(Mode.AverageTime)
                .timeUnit(TimeUnit.MICROSECONDS)
                .forks(jvms)
                .warmupIterations(warmUpSeconds * 1000 / ITERATION_MILLIS / count * count)
                .warmupTime(TimeValue.milliseconds(ITERATION_MILLIS))
                .measurementIterations(MEASURED_TURNS * count)
                .measurementTime(TimeValue.milliseconds(ITERATION_MILLIS))
                .addProfiler(GCProfiler.class)
                .addProfiler(LoopTime.class)
                .shouldFailOnError(true)
                .verbosity(VerboseMode.SILENT)
                .jvmArgs(
                        // With a heap of 512 MiB or less, Netty's default allocator pools no buffer above 16 KiB.
                        "-Xms1g",
                        "-Xmx1g",
                        "-XX:+AlwaysPreTouch",
                        "-Djmh.executor=CUSTOM",
                        "-Djmh.executor.class=" + NettyThreads.class.getName())
                .build();
        for (BenchmarkResult fork : new Runner(options).runSingle().getBenchmarkResults()) {
            forks.add(List.copyOf(fork.getIterationResults()));
        }
    }

    /** Microseconds for one operation. */
    double micros(int workload) {
        return median(workload, Comparison::time);
    }

    /** One workload's speed over another's. */
    double ratio(int workload, int base) {
        return Statistics.median(Arrays.stream(ratios(workload, base)));
    }

    /** That ratio in each JVM, lowest first. It is taken between iterations of the same turn. */
    double[] ratios(int workload, int base) {
        return inEachJvm(turn -> time(turn.get(base)) / time(turn.get(workload)));
    }

    /** Heap bytes allocated for each operation, on all threads. */
    double garbage(int workload) {
        return median(
                workload,
                result -> requireNonNull(result.getSecondaryResults().get("gc.alloc.rate.norm"))
                        .getScore());
    }

    private double median(int workload, ToDoubleFunction<IterationResult> measure) {
        return Statistics.median(Arrays.stream(inEachJvm(turn -> measure.applyAsDouble(turn.get(workload)))));
    }

    private double[] inEachJvm(ToDoubleFunction<List<IterationResult>> measure) {
        return forks.stream()
                .mapToDouble(fork -> Statistics.median(IntStream.range(0, MEASURED_TURNS)
                        .mapToDouble(turn -> measure.applyAsDouble(fork.subList(turn * count, (turn + 1) * count)))))
                .sorted()
                .toArray();
    }

    /** The processor time of the measured event loop if the workloads have one, and otherwise the time that passed. */
    private static double time(IterationResult result) {
        double ofLoop =
                requireNonNull(result.getSecondaryResults().get(LoopTime.LABEL)).getScore();
        return ofLoop > 0 ? ofLoop : result.getPrimaryResult().getScore();
    }
}
