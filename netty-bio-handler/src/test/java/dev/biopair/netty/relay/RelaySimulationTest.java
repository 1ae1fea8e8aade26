package dev.biopair.netty.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.relay.RelayOutcome.Ending;
import dev.biopair.testkit.WithoutLeakDetector;
import java.util.EnumSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Elsewhere the relay does not ask for the send queue, which the simulated sockets answer as Linux does. */
@EnabledOnOs(OS.LINUX)
class RelaySimulationTest {
    private static final int USUAL_SEEDS = 300;
    private static final long FIRST_SEED = Long.getLong("relay.firstSeed", 0);
    private static final int SEEDS = Integer.getInteger("relay.seeds", USUAL_SEEDS);

    @RegisterExtension
    static final WithoutLeakDetector COUNTS_BUFFERS_INSTEAD = new WithoutLeakDetector();

    /** What Bouncy Castle cannot read after its own close_notify passed for a mere missing close_notify. */
    @ParameterizedTest
    @ValueSource(longs = {3447, 6326})
    void seedsThatOnceFailed(long seed) {
        assertThat(new RelaySimulation(seed).run().isClean()).isFalse();
    }

    @Test
    @Timeout(value = 1, unit = TimeUnit.HOURS)
    void dataAndEndingsArePassedOnFaithfully() {
        Set<Ending> seen = EnumSet.noneOf(Ending.class);
        for (long seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
            RelaySimulation simulation = new RelaySimulation(seed);
            try {
                seen.add(simulation.run().ending());
            } catch (AssertionError | RuntimeException failure) {
                throw new AssertionError(
                        "replay with -Drelay.firstSeed=" + seed + " -Drelay.seeds=1\n" + simulation, failure);
            }
        }
        if (SEEDS >= USUAL_SEEDS) {
            assertThat(seen).containsExactlyInAnyOrder(Ending.values());
        }
    }
}
