package dev.biopair.testkit;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** An outside program that a test started. Its output goes to files, so it never blocks; closing it ends it. */
public final class Program implements AutoCloseable {
    /** The launcher of the JVM that runs the tests. */
    public static final Path JAVA = Path.of(System.getProperty("java.home"), "bin", "java");

    private static final Duration TIME_LIMIT = Duration.ofMinutes(1);

    private final Process process;
    private final Path out;
    private final Path err;

    private Program(Process process, Path out, Path err) {
        this.process = process;
        this.out = out;
        this.err = err;
    }

    /** Starts a command in a directory, which also takes its output. Each argument is turned into a string. */
    public static Program start(Path directory, Object... command) throws IOException {
        return start(directory, Map.of(), command);
    }

    public static Program start(Path directory, Map<String, String> environment, Object... command) throws IOException {
        Path out = Files.createTempFile(directory, "out", ".log");
        Path err = Files.createTempFile(directory, "err", ".log");
        ProcessBuilder builder = new ProcessBuilder(
                        Arrays.stream(command).map(String::valueOf).toList())
                .directory(directory.toFile())
                .redirectOutput(out.toFile())
                .redirectError(err.toFile());
        builder.environment().putAll(environment);
        return new Program(builder.start(), out, err);
    }

    public Process process() {
        return process;
    }

    public OutputStream stdin() {
        return process.getOutputStream();
    }

    /** Closes its input, waits for its end, and returns its exit code. */
    public int awaitExit() throws IOException, InterruptedException {
        return awaitExit(TIME_LIMIT);
    }

    public int awaitExit(Duration limit) throws IOException, InterruptedException {
        stdin().close();
        if (!process.waitFor(limit.toMillis(), TimeUnit.MILLISECONDS)) {
            throw new AssertionError("the program did not end. It wrote: " + errors());
        }
        return process.exitValue();
    }

    /** As {@link #awaitExit()}, and returns its output if it succeeded. */
    public String awaitSuccess() throws IOException, InterruptedException {
        assertThat(awaitExit()).as(() -> "exit code; it wrote: " + errors()).isZero();
        return output();
    }

    /** Its standard output so far, one char a byte. */
    public String output() {
        return read(out);
    }

    /** Its standard error so far. */
    public String errors() {
        return read(err);
    }

    private static String read(Path file) {
        try {
            return Files.readString(file, ISO_8859_1);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void close() {
        process.destroyForcibly().onExit().join();
    }
}
