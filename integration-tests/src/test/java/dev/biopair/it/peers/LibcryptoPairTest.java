package dev.biopair.it.peers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.Bio;
import dev.biopair.BioPair;
import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Workspace;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.HexFormat;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Makes the same random calls on our pair and on libcrypto's, and compares each result, every byte read, and the
 * counters and retry flags of both halves after each call.
 */
class LibcryptoPairTest {
    private static final int SEEDS = 200;
    private static final int CALLS_PER_SEED = 150;
    private static final int NO_LIBCRYPTO = 3;
    private static final String ERROR = "error";

    /** Where the design differs from libcrypto on purpose. */
    private enum Difference {
        /** The manual says that a request never exceeds the guarantee. libcrypto keeps it after a shutdown or unpairing. */
        REQUEST_CAPPED,
        /** BIO_write returns before it reaches the pair. For us any attempt clears the request and flags, or fails. */
        EMPTY_WRITE,
        /** libcrypto fails before it clears the retry flags, so that an error looks like a reason to retry. */
        UNPAIRED_CALL
    }

    /** One call of ours. {@code alignment} then takes libcrypto to our documented state, where the two differ. */
    private record Step(String label, String command, List<String> alignment, boolean mustFail, Outcome ours) {}

    private record Outcome(String result, State first, State second) {}

    private record State(int size, int pending, int writePending, int guarantee, int request, int eof, int flags) {
        static State of(Bio bio) {
            return new State(
                    bio.writeBufferSize(),
                    bio.pending(),
                    bio.writePending(),
                    bio.writeGuarantee(),
                    bio.readRequest(),
                    bio.isEof() ? 1 : 0,
                    (bio.shouldRead() ? 1 : 0) | (bio.shouldWrite() ? 2 : 0) | (bio.shouldRetry() ? 8 : 0));
        }
    }

    private interface Call {
        String make() throws IOException;
    }

    private final CountingAllocator allocator = new CountingAllocator();
    private final Bio[] halves = {new Bio(allocator), new Bio(allocator)};
    private final List<Step> steps = new ArrayList<>();
    private final Set<Difference> differencesMet = EnumSet.noneOf(Difference.class);

    // Kept from the calls made, not asked of the pair under test.
    private final boolean[] shutDown = new boolean[2];
    private boolean paired;

    private SplittableRandom random;
    private int scale;
    private String label;

    @Test
    void behavesAsLibcryptoDoes(@TempDir Path directory) throws Exception {
        for (int seed = 0; seed < SEEDS; seed++) {
            random = new SplittableRandom(seed);
            scale = seed % 20 == 0 ? 30_000 : seed % 4 == 0 ? 600 : 12;
            label = "seed " + seed;
            newPair();
            for (int call = 0; call < CALLS_PER_SEED; call++) {
                label = "seed " + seed + ", call " + call;
                randomCall(random.nextInt(2));
            }
        }
        Stream.of(halves).forEach(Bio::close);

        Iterator<String> answers = runOnLibcrypto(directory).lines().iterator();
        for (Step step : steps) {
            assertThat(step.ours())
                    .as("%s: %.40s", step.label(), step.command())
                    .isEqualTo(expected(step, answers));
        }
        assertThat(answers).isExhausted();
        assertThat(differencesMet).containsExactly(Difference.values());
        assertThat(allocator.liveBuffers()).isZero();
    }

    private String runOnLibcrypto(Path directory) throws Exception {
        Path script = Files.write(
                directory.resolve("script"),
                steps.stream()
                        .flatMap(step -> Stream.concat(Stream.of(step.command()), step.alignment().stream()))
                        .toList());
        try (Program driver =
                new Workspace(directory).start("python3", Workspace.script(getClass(), "libcrypto_pair.py"), script)) {
            Peers.require(driver.awaitExit() != NO_LIBCRYPTO, "libcrypto is not installed");
            return driver.awaitSuccess();
        }
    }

    private Outcome expected(Step step, Iterator<String> answers) {
        String[] answer = answers.next().split(" ");
        String result = step.mustFail() ? ERROR : answer[0];
        for (int i = 0; i < step.alignment().size(); i++) {
            answer = answers.next().split(" ");
        }
        return new Outcome(result, expectedState(answer[1]), expectedState(answer[2]));
    }

    private State expectedState(String answer) {
        int[] values = Stream.of(answer.split(",")).mapToInt(Integer::parseInt).toArray();
        int guarantee = values[3];
        int request = values[4];
        if (guarantee == 0 && request > 0) {
            differencesMet.add(Difference.REQUEST_CAPPED);
            request = 0;
        }
        return new State(values[0], values[1], values[2], guarantee, request, values[5], values[6]);
    }

    private void randomCall(int half) {
        Bio bio = halves[half];
        int dice = paired || random.nextBoolean() ? random.nextInt(100) : random.nextInt(90, 96);
        if (dice < 40) {
            write(half, Payloads.random(randomLength(), random.nextLong()));
        } else if (dice < 84) {
            read(half, randomLength());
        } else if (dice < 87) {
            control("reset", half, "", bio::reset);
        } else if (dice < 90) {
            control("reset_request", half, "", bio::resetReadRequest);
        } else if (dice < 93) {
            control("pair", half, "", () -> bio.pairWith(halves[1 - half]));
            if (!paired) {
                notePaired();
            }
        } else if (dice < 96) {
            int size = randomLength();
            control("set_size", half, size, () -> bio.setWriteBufferSize(size));
        } else if (dice < 98) {
            shutDown[half] = true;
            control("shutdown", half, "", bio::shutdownWrite);
        } else if (dice < 99) {
            paired = false;
            control("unpair", half, "", bio::unpair);
        } else {
            paired = false;
            control("replace", half, "", () -> {
                bio.close();
                halves[half] = new Bio(allocator);
            });
        }
    }

    private int randomLength() {
        return random.nextInt(15) == 0 ? 0 : random.nextInt(1, scale);
    }

    private void newPair() {
        int first = randomLength();
        int second = randomLength();
        control("new_pair", 0, first + "," + second, () -> {
            Stream.of(halves).forEach(Bio::close);
            BioPair pair = BioPair.create(allocator, first, second);
            halves[0] = pair.internal();
            halves[1] = pair.network();
        });
        notePaired();
    }

    private void notePaired() {
        paired = true;
        Arrays.fill(shutDown, false);
    }

    private void write(int half, byte[] bytes) {
        Bio bio = halves[half];
        List<String> alignment = unpairedAlignment(half);
        if (bytes.length == 0) {
            differencesMet.add(Difference.EMPTY_WRITE);
            alignment = List.of(command("clear_flags", half, ""), command("reset_request", half, ""));
        }
        boolean mustFail = bytes.length == 0 && (!paired || shutDown[half]);
        record(command("write", half, HexFormat.of().formatHex(bytes)), alignment, mustFail, () -> {
            ByteBuf source = Unpooled.wrappedBuffer(bytes);
            return String.valueOf(
                    switch (random.nextInt(4)) {
                        case 0 -> bio.write(bytes);
                        case 1 -> bio.write(ByteBuffer.wrap(bytes));
                        case 2 -> bio.write(source);
                        default -> bio.writeRetained(source, 0, bytes.length);
                    });
        });
    }

    private void read(int half, int length) {
        Bio bio = halves[half];
        record(command("read", half, length), unpairedAlignment(half), false, () -> {
            byte[] target = new byte[length];
            int count = switch (random.nextInt(3)) {
                case 0 -> bio.read(target);
                case 1 -> bio.read(ByteBuffer.wrap(target));
                default -> bio.read(Unpooled.wrappedBuffer(target).clear());
            };
            return count < 0 ? "end" : "data:" + HexFormat.of().formatHex(target, 0, count);
        });
    }

    private List<String> unpairedAlignment(int half) {
        if (paired) {
            return List.of();
        }
        differencesMet.add(Difference.UNPAIRED_CALL);
        return List.of(command("clear_flags", half, ""));
    }

    private void control(String operation, int half, Object argument, Runnable call) {
        record(command(operation, half, argument), List.of(), false, () -> {
            call.run();
            return "done";
        });
    }

    private void record(String command, List<String> alignment, boolean mustFail, Call call) {
        String result;
        try {
            result = call.make();
        } catch (IOException | IllegalStateException | IllegalArgumentException refused) {
            result = ERROR;
        }
        steps.add(new Step(
                label, command, alignment, mustFail, new Outcome(result, State.of(halves[0]), State.of(halves[1]))));
    }

    private static String command(String operation, int half, Object argument) {
        return operation + " " + half + " " + argument;
    }
}
