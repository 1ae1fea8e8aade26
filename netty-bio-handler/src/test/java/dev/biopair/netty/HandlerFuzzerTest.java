package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class HandlerFuzzerTest {
    @Test
    void itsSeedsAndMutationsOfThemPass() {
        Random random = new Random(1);
        List<byte[]> seeds = HandlerFuzzer.seeds();
        assertThat(seeds).hasSize(36);
        for (byte[] seed : seeds) {
            HandlerFuzzer.fuzzerTestOneInput(seed);
            for (int i = 0; i < 12; i++) {
                byte[] mutated =
                        Arrays.copyOf(seed, random.nextBoolean() ? seed.length : 3 + random.nextInt(seed.length));
                mutated[random.nextInt(Math.min(mutated.length, 12))] = (byte) random.nextInt();
                mutated[random.nextInt(mutated.length)] = (byte) random.nextInt();
                HandlerFuzzer.fuzzerTestOneInput(mutated);
            }
        }
    }
}
