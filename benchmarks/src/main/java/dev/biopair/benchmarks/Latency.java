package dev.biopair.benchmarks;

import dev.biopair.testkit.Engine;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.LongStream;

/** Microseconds from a request to its reply, on epoll with a loop for each end, while the client keeps its window full. */
record Latency(double p50, double p99) {
    private static final int WARM_UP_TURNS = 20;
    private static final int MEASURED_TURNS = 20;
    private static final Duration TURN = Duration.ofMillis(100);

    /** The stacks take turns. A figure is the median of those of its turns. */
    static List<Latency> measure(List<Stack> stacks, Engine engine, Pipelining load) throws InterruptedException {
        List<PipelinedWorkload> workloads = new ArrayList<>();
        for (Stack stack : stacks) {
            workloads.add(new PipelinedWorkload(stack, engine, load, Loops.TWO_EPOLL));
        }
        Latency[][] turns = new Latency[stacks.size()][MEASURED_TURNS];
        for (int turn = -WARM_UP_TURNS; turn < MEASURED_TURNS; turn++) {
            for (int i = 0; i < workloads.size(); i++) {
                turns[i][Math.max(turn, 0)] = takeTurn(workloads.get(i));
            }
        }
        workloads.forEach(Workload::finish);
        return Arrays.stream(turns)
                .map(all -> new Latency(
                        Statistics.median(Arrays.stream(all).mapToDouble(Latency::p50)),
                        Statistics.median(Arrays.stream(all).mapToDouble(Latency::p99))))
                .toList();
    }

    private static Latency takeTurn(PipelinedWorkload workload) throws InterruptedException {
        LongStream.Builder nanos = LongStream.builder();
        long end = System.nanoTime() + TURN.toNanos();
        do {
            workload.run();
            Arrays.stream(workload.latencies()).forEach(nanos);
        } while (System.nanoTime() - end < 0);
        long[] sorted = nanos.build().sorted().toArray();
        return new Latency(sorted[sorted.length / 2] / 1e3, sorted[sorted.length * 99 / 100] / 1e3);
    }
}
