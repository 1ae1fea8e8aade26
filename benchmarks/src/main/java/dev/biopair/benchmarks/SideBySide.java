package dev.biopair.benchmarks;

import java.util.ArrayList;
import java.util.List;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/**
 * The JMH benchmark. Its workloads take turns, one short iteration each, on one thread of one JVM. On a shared machine the
 * speed of a core can change by half within seconds, so only neighbouring iterations can be compared.
 */
@State(Scope.Thread)
public class SideBySide {
    /** As {@link Workload#parse} takes them, separated by spaces. */
    @Param("memory:SSL_HANDLER:JDK:B64 memory:OURS:JDK:B64")
    public String workloads = "";

    private final List<Workload> all = new ArrayList<>();
    private Workload current = () -> {};
    private int iteration;

    @Setup(Level.Trial)
    public void prepare() throws Exception {
        for (String text : workloads.split(" ", -1)) {
            all.add(Workload.parse(text));
        }
    }

    @Setup(Level.Iteration)
    public void takeTurns() {
        current = all.get(iteration++ % all.size());
    }

    @Benchmark
    public void run() throws Exception {
        current.run();
    }

    @TearDown(Level.Trial)
    public void finish() {
        all.forEach(Workload::finish);
    }
}
