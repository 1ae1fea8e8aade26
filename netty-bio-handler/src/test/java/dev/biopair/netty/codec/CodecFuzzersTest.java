package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

class CodecFuzzersTest {
    static Stream<Arguments> targets() {
        return Stream.of(
                target("length", LengthFrameFuzzer::seeds, LengthFrameFuzzer::fuzzerTestOneInput),
                target("WebSocket", WebSocketFrameFuzzer::seeds, WebSocketFrameFuzzer::fuzzerTestOneInput),
                target("TDS", TdsHandshakeFuzzer::seeds, TdsHandshakeFuzzer::fuzzerTestOneInput),
                target("EAP-TLS", EapTlsFuzzer::seeds, EapTlsFuzzer::fuzzerTestOneInput),
                target("STARTTLS", StartTlsFuzzer::seeds, StartTlsFuzzer::fuzzerTestOneInput));
    }

    private static Arguments target(String name, Supplier<List<byte[]>> seeds, Consumer<byte[]> target) {
        return Arguments.argumentSet(name, seeds, target);
    }

    @ParameterizedTest
    @MethodSource("targets")
    void seedsAndMutationsOfThemPass(Supplier<List<byte[]>> seeds, Consumer<byte[]> target) {
        Random random = new Random(1);
        assertThat(seeds.get()).isNotEmpty().allSatisfy(seed -> {
            target.accept(seed);
            for (int i = 0; i < 25; i++) {
                byte[] mutated =
                        Arrays.copyOf(seed, random.nextBoolean() ? seed.length : 1 + random.nextInt(seed.length));
                mutated[random.nextInt(Math.min(mutated.length, 24))] = (byte) random.nextInt();
                mutated[random.nextInt(mutated.length)] = (byte) random.nextInt();
                target.accept(mutated);
            }
        });
    }
}
