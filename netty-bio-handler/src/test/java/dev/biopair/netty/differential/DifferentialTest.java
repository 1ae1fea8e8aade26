package dev.biopair.netty.differential;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.biopair.netty.BioPairSslContext;
import dev.biopair.netty.FlushMode;
import dev.biopair.testkit.WithoutLeakDetector;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs seeds {@code differential.first} (0) onward, {@code differential.seeds} (2,000) of them. */
class DifferentialTest {
    @RegisterExtension
    static final WithoutLeakDetector COUNTS_BUFFERS_INSTEAD = new WithoutLeakDetector();

    @Test
    @Timeout(value = 1, unit = TimeUnit.HOURS)
    void theAdapterDiffersFromSslHandlerOnlyInKnownWays() {
        long first = Long.getLong("differential.first", 0);
        Comparison comparison = new Comparison();
        for (long seed = first; seed < first + Long.getLong("differential.seeds", 400); seed++) {
            comparison.run(seed, BioPairSslContext::wrap);
        }
        System.out.println(comparison.stepsCompared + " steps; " + comparison.seen);
        assertThat(Run.ALLOCATOR.liveBuffers()).isZero();
    }

    @Test
    void eachKnownDifferenceIsInTheManual() throws IOException {
        assertThat(Files.readString(Path.of("../docs/migration.md")))
                .contains(Arrays.stream(Difference.values())
                        .map(it -> "\n| " + it.row + " |")
                        .toList());
    }

    @Test
    void itCatchesTheHandlersOwnDefaults() {
        Comparison comparison = new Comparison();
        long caught = LongStream.range(0, 100)
                .filter(seed -> catchThrowable(() -> comparison.run(
                                seed,
                                context ->
                                        BioPairSslContext.wrap(context, builder -> builder.sslHandlerDefaults(false))))
                        != null)
                .count();
        assertThat(caught).isGreaterThan(10);
    }

    @Test
    void itCatchesAFlushThatWaitsForTheEndOfItsCallback() {
        Comparison comparison = new Comparison();
        assertThat(LongStream.range(0, 300)
                        .mapToObj(seed -> catchThrowable(() -> comparison.run(
                                seed,
                                context -> BioPairSslContext.wrap(
                                        context, builder -> builder.flushMode(FlushMode.PER_READ))))))
                .anyMatch(caught -> caught != null && caught.getMessage().startsWith("inside callbacks"));
    }
}
