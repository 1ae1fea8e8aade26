package dev.biopair.proxy.cli;

import java.time.Duration;
import picocli.CommandLine.Option;

/** How many connections there may be, and how long each step may take. */
final class LimitOptions {
    @Option(
            names = "--max-connections",
            paramLabel = "N",
            description = "Further connections are reset. Handshakes count. Default: 1024.")
    int maxConnections = 1024;

    @Option(
            names = "--connect-timeout",
            paramLabel = "TIME",
            description = "For each address of the target. Default: 10s.")
    Duration connectTimeout = Duration.ofSeconds(10);

    @Option(
            names = "--handshake-timeout",
            paramLabel = "TIME",
            description = "For the PROXY header, the framing's opening and the TLS handshake together. Default: 10s.")
    Duration handshakeTimeout = Duration.ofSeconds(10);

    @Option(
            names = "--idle-timeout",
            paramLabel = "TIME",
            description = "Cuts a connection on which no data has moved. Default: 1h.")
    Duration idleTimeout = Duration.ofHours(1);

    @Option(
            names = "--drain-timeout",
            paramLabel = "TIME",
            description = "How long connections may go on after SIGTERM. Default: 30s.")
    Duration drainTimeout = Duration.ofSeconds(30);
}
