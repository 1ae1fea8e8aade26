package dev.biopair.proxy.cli;

import dev.biopair.proxy.net.Address;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** Starting, watching and replacing the process. */
final class OperationOptions {
    @Option(
            names = "--status",
            paramLabel = "HOST:PORT",
            description = "Serves /healthz and /metrics there, over HTTP.")
    @Nullable
    Address status;

    @Option(
            names = "--reuse-port",
            description = "Lets a second proxy listen on the same port, for a restart with no gap.")
    boolean reusePort;

    @Option(names = "--check", description = "Loads everything, listens nowhere, and exits.")
    boolean check;
}
