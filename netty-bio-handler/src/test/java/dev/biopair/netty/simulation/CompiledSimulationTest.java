package dev.biopair.netty.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Program;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;

/**
 * Runs the simulation in a JVM whose optimising compiler inlines far more than usual and moves loads as it likes. Code
 * that HotSpot miscompiles crashes here within seconds, and on default flags only now and then.
 */
@EnabledIfSystemProperty(named = "simulation.compiled", matches = "true", disabledReason = "slow, so .ci/run runs it")
class CompiledSimulationTest {
    private static final int SEEDS = 100;
    private static final String PASSED = "all seeds passed";

    @Test
    @Timeout(300)
    void thePumpSurvivesTheOptimisingCompiler(@TempDir Path directory) throws Exception {
        try (Program jvm = Program.start(
                directory,
                Program.JAVA,
                "-Xbatch",
                "-XX:-TieredCompilation",
                "-XX:FreqInlineSize=400",
                "-XX:MaxInlineSize=200",
                "-XX:InlineSmallCode=100000",
                "-XX:+UnlockDiagnosticVMOptions",
                "-XX:+StressGCM",
                "-XX:StressSeed=1",
                "-XX:-CreateCoredumpOnCrash",
                "-Dio.netty.leakDetection.level=disabled",
                "-cp",
                System.getProperty("java.class.path"),
                Seeds.class.getName())) {
            jvm.awaitExit(Duration.ofMinutes(4));
            // A crash report goes to the standard output, and a broken invariant to the standard error.
            assertThat(jvm.output() + jvm.errors()).contains(PASSED);
        }
    }

    static final class Seeds {
        private Seeds() {}

        public static void main(String[] arguments) {
            SimulationTest.runSeeds(0, SEEDS);
            System.out.println(PASSED);
        }
    }
}
