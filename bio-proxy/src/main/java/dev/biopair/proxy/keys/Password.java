package dev.biopair.proxy.keys;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.biopair.proxy.report.SetupException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Where a key's password comes from: a file or the environment, and never an argument, which other users can see. */
public record Password(@Nullable Path file, String fromEnvironment) {
    public static final String DEFAULT_VARIABLE = "BIO_PROXY_KEY_PASSWORD";

    private static final List<Charset> MARKED = Stream.of("UTF-32LE", "UTF-32BE", "UTF-16LE", "UTF-16BE", "UTF-8")
            .map(Charset::forName)
            .toList();

    public static Password from(
            @Nullable Path file, @Nullable String variable, Function<String, @Nullable String> environment)
            throws SetupException {
        if (file != null && variable != null) {
            throw new SetupException("give --key-password-file or --key-password-env, not both");
        }
        String value = environment.apply(variable == null ? DEFAULT_VARIABLE : variable);
        if (value == null && variable != null) {
            // The name is left out, since it may be the password by mistake.
            throw new SetupException("the environment variable that --key-password-env names is not set");
        }
        if (file == null && value != null && value.contains("\ufffd")) {
            throw new SetupException(
                    "the password in the environment is not text in this locale; set LC_ALL=C.UTF-8, or use --key-password-file");
        }
        return new Password(file, value == null ? "" : value);
    }

    /** The password, or an empty string if there is none. Spaces are part of it. */
    String read(Snapshot snapshot) throws SetupException {
        if (file == null) {
            return fromEnvironment;
        }
        String line = decode(snapshot.bytes(file)).lines().findFirst().orElse("");
        if (line.contains("\ufffd")) {
            throw new SetupException(file + " is not UTF-8 or UTF-16 text; save it as UTF-8");
        }
        return line;
    }

    private static String decode(byte[] bytes) {
        for (Charset charset : MARKED) {
            byte[] mark = "\ufeff".getBytes(charset);
            if (bytes.length >= mark.length && Arrays.equals(bytes, 0, mark.length, mark, 0, mark.length)) {
                return new String(bytes, mark.length, bytes.length - mark.length, charset);
            }
        }
        if (bytes.length > 1 && (bytes[0] == 0 || bytes[1] == 0)) {
            return new String(bytes, bytes[0] == 0 ? StandardCharsets.UTF_16BE : StandardCharsets.UTF_16LE);
        }
        return new String(bytes, UTF_8);
    }

    @Override
    public String toString() {
        return "Password";
    }
}
