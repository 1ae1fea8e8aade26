package dev.biopair.benchmarks;

import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.lang.management.ManagementFactory;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ThreadFactory;
import org.openjdk.jmh.infra.BenchmarkParams;
import org.openjdk.jmh.infra.IterationParams;
import org.openjdk.jmh.profile.InternalProfiler;
import org.openjdk.jmh.results.AggregationPolicy;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.results.ScalarResult;

/** Measures the processor time of the event loops that run the handler under test, in microseconds for each operation. */
public final class LoopTime implements InternalProfiler {
    static final String LABEL = "loop.time";
    private static final List<Thread> LOOPS = new CopyOnWriteArrayList<>();

    private long before;

    /** One NIO event loop whose time counts. Only one contender is busy in each iteration, so all can be summed. */
    static EventLoopGroup newMeasuredLoop() {
        ThreadFactory threads = new DefaultThreadFactory("measured", true);
        return new MultiThreadIoEventLoopGroup(
                1,
                (ThreadFactory) work -> {
                    Thread thread = threads.newThread(work);
                    LOOPS.add(thread);
                    return thread;
                },
                NioIoHandler.newFactory());
    }

    private static long nanos() {
        return LOOPS.stream()
                .mapToLong(loop -> ManagementFactory.getThreadMXBean().getThreadCpuTime(loop.getId()))
                .sum();
    }

    @Override
    public String getDescription() {
        return "processor time of the measured event loops";
    }

    @Override
    public void beforeIteration(BenchmarkParams benchmark, IterationParams iteration) {
        before = nanos();
    }

    @Override
    public List<ScalarResult> afterIteration(
            BenchmarkParams benchmark, IterationParams iteration, IterationResult result) {
        double micros = (nanos() - before) / 1e3 / result.getMetadata().getAllOps();
        return List.of(new ScalarResult(LABEL, micros, "us/op", AggregationPolicy.AVG));
    }
}
