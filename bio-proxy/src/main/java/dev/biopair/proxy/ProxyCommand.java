package dev.biopair.proxy;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options that both modes have, and the life of the process. */
@SuppressWarnings("NullAway.Init") // picocli sets the required options and the defaults.
abstract class ProxyCommand implements Callable<Integer> {
    @Option(
            names = "--listen",
            required = true,
            paramLabel = "HOST:PORT",
            description = "Where to accept connections. Port 0 picks a free one.")
    Address listen;

    @Option(names = "--target", required = true, paramLabel = "HOST:PORT", description = "Where to forward them.")
    Address target;

    @Option(
            names = "--cert",
            paramLabel = "FILE",
            description = "Our certificate and its chain: PEM, DER or PKCS#12. A server needs one.")
    @Nullable
    Path certificate;

    @Option(names = "--key", paramLabel = "FILE", description = "Its private key, unless --cert holds it.")
    @Nullable
    Path key;

    @Option(
            names = {"--cacert", "--ca-file"},
            paramLabel = "FILE",
            description = "The authorities to trust. With it, a server requires a client certificate. "
                    + "Without it, a client uses the system's roots.")
    @Nullable
    Path authorities;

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
            names = "--framing",
            defaultValue = "none",
            paramLabel = "NAME",
            description = "What carries TLS: none (the default), length, websocket or, on a server, postgres.")
    Framing framing;

    @Option(
            names = {"--websocket-path", "--ws-path"},
            defaultValue = "/",
            paramLabel = "PATH",
            description = "The path of the WebSocket. Default: ${DEFAULT-VALUE}.")
    String webSocketPath;

    @Option(
            names = "--connect-timeout",
            defaultValue = "10s",
            paramLabel = "TIME",
            description = "For each address of the target. Default: ${DEFAULT-VALUE}.")
    Duration connectTimeout;

    @Option(
            names = "--handshake-timeout",
            defaultValue = "10s",
            paramLabel = "TIME",
            description = "For the framing's opening and the TLS handshake together. Default: ${DEFAULT-VALUE}.")
    Duration handshakeTimeout;

    @Option(
            names = "--idle-timeout",
            defaultValue = "1h",
            paramLabel = "TIME",
            description = "Cuts a connection on which no data has moved. Default: ${DEFAULT-VALUE}.")
    Duration idleTimeout;

    @Option(
            names = "--drain-timeout",
            defaultValue = "30s",
            paramLabel = "TIME",
            description = "How long connections may go on after SIGTERM. Default: ${DEFAULT-VALUE}.")
    Duration drainTimeout;

    @Option(
            names = "--reload-interval",
            defaultValue = "500ms",
            paramLabel = "TIME",
            description = "How often to look for changed certificate files. Default: ${DEFAULT-VALUE}. "
                    + "A TIME is in seconds, or ends in ms, s, m or h; 0 turns its timer off.")
    Duration reloadInterval;

    @Option(
            names = "--max-connections",
            defaultValue = "1024",
            paramLabel = "N",
            description = "Further connections are reset. Handshakes count. Default: ${DEFAULT-VALUE}.")
    int maxConnections;

    @Option(
            names = {"--allow-remote-cleartext", "--allow-remote-plaintext"},
            description = "Allows a cleartext address that is not loopback.")
    boolean allowRemoteCleartext;

    @Option(names = "--no-tcnative", description = "Uses the JDK's TLS engine.")
    boolean noTcnative;

    @Option(names = "--no-epoll", description = "Uses the JDK's NIO transport.")
    boolean noEpoll;

    /** Checks this mode's own options, and says what it does with a connection. */
    abstract Role role() throws SetupException;

    @Override
    public Integer call() throws SetupException, InterruptedException {
        Log log = new Log(System.out::println);
        Proxy proxy = start(log);
        Runtime.getRuntime().addShutdownHook(new Thread(() -> {
            proxy.drain(drainTimeout);
            log.close();
            // The JVM would report the signal as a failure.
            Runtime.getRuntime().halt(0);
        }));
        // Only now, so that a signal that follows this line finds the hook.
        log.line(proxy.toString());
        proxy.awaitEnd();
        return 0;
    }

    Proxy start(Log log) throws SetupException {
        if (maxConnections < 1) {
            throw new SetupException("--max-connections must be at least 1");
        }
        if (target.port() == 0) {
            throw new SetupException("--target " + target + " needs a port from 1 to 65535");
        }
        if (!webSocketPath.equals("/") && framing != Framing.WEBSOCKET) {
            throw new SetupException("--websocket-path needs --framing websocket");
        }
        if (!webSocketPath.matches("/[\\w\\-./~:@]*")) {
            throw new SetupException("--websocket-path must be a plain path, such as /tunnel");
        }
        Role role = role();
        CleartextGuard guard = new CleartextGuard(allowRemoteCleartext);
        InetAddress local =
                guard.resolve("--listen", listen, !role.acceptsTls()).get(0);
        Dialer.Lookup lookup = () -> guard.resolve("--target", target, role.acceptsTls());
        lookup.addresses();

        Password password = Password.from(passwordFile, passwordVariable, System::getenv);
        TlsFiles files = new TlsFiles(certificate, key, authorities, password);
        Contexts contexts = new Contexts(files, role, !noTcnative, reloadInterval, log);
        Transport transport = Transport.best(!noEpoll);
        Dialer dialer = new Dialer(target, lookup, transport, connectTimeout);
        Route route = new Route(role, contexts, dialer, handshakeTimeout, idleTimeout);
        return new Proxy(new InetSocketAddress(local, listen.port()), transport, route, maxConnections, log);
    }
}
