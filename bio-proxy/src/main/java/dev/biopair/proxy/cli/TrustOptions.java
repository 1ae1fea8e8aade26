package dev.biopair.proxy.cli;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** Whom we trust. */
final class TrustOptions {
    @Option(
            names = {"--cacert", "--ca-file"},
            paramLabel = "FILE",
            description = "The authorities to trust, or a directory of them. With it, a server requires a client "
                    + "certificate. Without it, a client uses the system's roots.")
    @Nullable
    Path authorities;

    @Option(names = "--crl", paramLabel = "FILE", description = "Revocation lists, or a directory of them. Repeatable.")
    List<Path> revocations = new ArrayList<>();
}
