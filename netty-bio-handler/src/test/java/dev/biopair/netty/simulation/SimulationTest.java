package dev.biopair.netty.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.biopair.testkit.WithoutLeakDetector;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs seeds {@code simulation.first} (0) onward, {@code simulation.seeds} (3,000) of them. */
class SimulationTest {
    @RegisterExtension
    static final WithoutLeakDetector COUNTS_BUFFERS_INSTEAD = new WithoutLeakDetector();

    @Test
    @Timeout(value = 1, unit = TimeUnit.HOURS)
    void everySeedKeepsTheInvariants() {
        long first = Long.getLong("simulation.first", 0);
        runSeeds(first, first + Long.getLong("simulation.seeds", 500));
    }

    static void runSeeds(long first, long end) {
        for (long seed = first; seed < end; seed++) {
            Simulation simulation = new Simulation(seed, ChannelDuplexHandler::new);
            try {
                simulation.run();
            } catch (Throwable broken) {
                throw new AssertionError(
                        broken.getMessage() + "; replay with -Dsimulation.first=" + seed + " -Dsimulation.seeds=1\n"
                                + String.join("\n", simulation.trace()),
                        broken);
            }
        }
    }

    @Test
    void aSeedAlwaysTakesTheSameSteps() {
        for (int seed = 0; seed < 60; seed++) {
            Simulation once = new Simulation(seed, ChannelDuplexHandler::new);
            once.run();
            Simulation again = new Simulation(seed, ChannelDuplexHandler::new);
            again.run();
            assertThat(again.trace()).as("seed %d", seed).isEqualTo(once.trace());
        }
    }

    @Test
    void itCatchesAReadThatComesBeforeTheFlush() {
        for (int seed = 0, caught = 0; caught < 20; seed++) {
            Simulation broken = new Simulation(seed, () -> new ChannelDuplexHandler() {
                @Override
                public void flush(ChannelHandlerContext ctx) {
                    ctx.read();
                    ctx.flush();
                }
            });
            Throwable thrown = catchThrowable(broken::run);
            if (broken.checksEveryRead()) {
                assertThat(thrown).hasMessageContaining("waits with output unflushed");
                caught++;
            }
        }
    }
}
