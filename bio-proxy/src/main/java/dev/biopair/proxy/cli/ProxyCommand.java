package dev.biopair.proxy.cli;

import dev.biopair.proxy.keys.TlsPolicy;
import dev.biopair.proxy.net.Endpoint;
import dev.biopair.proxy.relay.Role;
import dev.biopair.proxy.report.JdkLogging;
import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import java.security.Security;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import picocli.CommandLine;
import picocli.CommandLine.ArgGroup;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The options that both modes have, and the life of the process. */
@SuppressWarnings("NullAway.Init") // picocli sets the required options.
@Command(footer = "%nA TIME is in seconds, or ends in ms, s, m or h. 0 turns its timer off.")
public abstract class ProxyCommand implements Callable<Integer> {
    @Option(
            names = "--listen",
            required = true,
            paramLabel = "HOST:PORT",
            description = "Where to accept connections. Port 0 picks a free one. A client also takes unix:PATH.")
    Endpoint listen;

    @Option(
            names = "--target",
            required = true,
            paramLabel = "HOST:PORT",
            description = "Where to forward them. A server also takes unix:PATH.")
    Endpoint target;

    @ArgGroup(validate = false, order = 1, heading = "%nOur certificates:%n")
    KeyOptions keys = new KeyOptions();

    @ArgGroup(validate = false, order = 2, heading = "%nWhom to trust:%n")
    TrustOptions trust = new TrustOptions();

    @ArgGroup(validate = false, order = 4, heading = "%nTLS:%n")
    TlsOptions tls = new TlsOptions();

    @ArgGroup(validate = false, order = 5, heading = "%nThe network:%n")
    NetworkOptions network = new NetworkOptions();

    @ArgGroup(validate = false, order = 6, heading = "%nLimits:%n")
    LimitOptions limits = new LimitOptions();

    @ArgGroup(validate = false, order = 7, heading = "%nOperation:%n")
    OperationOptions operation = new OperationOptions();

    ProxyCommand() {}

    /** Checks this mode's own options, and says what it does with a connection. */
    abstract Role role() throws SetupException;

    abstract TlsPolicy policy() throws SetupException;

    @Override
    public Integer call() throws SetupException {
        Log log = new Log(System.out::println);
        JdkLogging.redirectTo(log);
        // A target that comes up after us should be found by the next connection.
        Security.setProperty("networkaddress.cache.negative.ttl", "0");
        if (operation.check) {
            try (log) {
                new Setup(this, log).check();
            }
            return CommandLine.ExitCode.OK;
        }
        // First, since the signal would otherwise end a proxy that is still loading.
        CompletableFuture<Deployment> started = new CompletableFuture<>();
        Signals.onHangUp(() -> started.thenAccept(Deployment::reload), log);
        Deployment deployment = start(log);
        Runtime.getRuntime().addShutdownHook(new Thread(() -> {
            deployment.drain(limits.drainTimeout);
            // The JVM would report the signal as a failure.
            halt(log, CommandLine.ExitCode.OK);
        }));
        // Only now, so that a signal that follows the first line finds the hook.
        deployment.open();
        started.complete(deployment);
        log.line("exiting, since " + deployment.failure().join());
        halt(log, CommandLine.ExitCode.SOFTWARE);
        return CommandLine.ExitCode.SOFTWARE;
    }

    /** Listens, but accepts nothing until {@link Deployment#open()}. */
    public Deployment start(Log log) throws SetupException {
        return new Deployment(new Setup(this, log), log);
    }

    /** Without the shutdown hook, which would wait for a drain. */
    private static void halt(Log log, int code) {
        log.close();
        Runtime.getRuntime().halt(code);
    }
}
