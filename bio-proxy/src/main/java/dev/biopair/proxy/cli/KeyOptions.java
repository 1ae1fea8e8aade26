package dev.biopair.proxy.cli;

import dev.biopair.proxy.keys.Password;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** Who we are. */
final class KeyOptions {
    @Option(
            names = "--cert",
            paramLabel = "FILE",
            description = "Our certificate and its chain: PEM, DER, PKCS#12 or JKS. A server needs one. "
                    + "Repeat it for more names or kinds of key; the first is the default.")
    List<Path> certificates = new ArrayList<>();

    @Option(names = "--key", paramLabel = "FILE", description = "Its private key, unless --cert holds it. Repeatable.")
    List<Path> keys = new ArrayList<>();

    @Option(
            names = {"--key-password-file", "--password-file"},
            paramLabel = "FILE",
            description = "A file whose first line is the key's password.")
    @Nullable
    Path passwordFile;

    @Option(
            names = {"--key-password-env", "--password-env"},
            paramLabel = "NAME",
            description = "The environment variable that holds it. Default: " + Password.DEFAULT_VARIABLE + ".")
    @Nullable
    String passwordVariable;

    @Option(
            names = "--reload-interval",
            paramLabel = "TIME",
            description = "How often to look for changed files. Default: 500ms. SIGHUP reloads them at once.")
    Duration reloadInterval = Duration.ofMillis(500);
}
