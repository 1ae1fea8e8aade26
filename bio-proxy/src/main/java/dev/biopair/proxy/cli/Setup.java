package dev.biopair.proxy.cli;

import dev.biopair.proxy.keys.Contexts;
import dev.biopair.proxy.keys.Password;
import dev.biopair.proxy.keys.TlsContext;
import dev.biopair.proxy.keys.TlsFiles;
import dev.biopair.proxy.keys.TlsPolicy;
import dev.biopair.proxy.net.Address;
import dev.biopair.proxy.net.CleartextGuard;
import dev.biopair.proxy.net.Descriptors;
import dev.biopair.proxy.net.Dialer;
import dev.biopair.proxy.net.Endpoint;
import dev.biopair.proxy.net.KeepAlive;
import dev.biopair.proxy.net.Listener;
import dev.biopair.proxy.net.SocketFile;
import dev.biopair.proxy.net.Transport;
import dev.biopair.proxy.relay.Role;
import dev.biopair.proxy.relay.Route;
import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import io.netty.handler.ssl.OpenSsl;
import java.net.UnknownHostException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The options, checked against each other and turned into parts. Nothing here opens a socket. */
final class Setup {
    final ProxyCommand options;
    final Transport transport;
    final Listener.Binding binding;
    final Listener.@Nullable Binding statusBinding;
    final Route route;
    private final Log log;
    private final List<String> warnings = new ArrayList<>();

    Setup(ProxyCommand options, Log log) throws SetupException {
        this.options = options;
        this.log = log;
        transport = Transport.best(!options.network.noEpoll);
        checkValues();
        Role role = options.role();
        TlsPolicy policy = options.policy();
        warnings.addAll(policy.warnings());
        if (options.tls.tcnative && !OpenSsl.isAvailable()) {
            String missing =
                    "--tcnative is given, but tcnative did not load: " + Log.describe(OpenSsl.unavailabilityCause());
            if (options.operation.check) {
                throw new SetupException(missing);
            }
            warnings.add(missing + "; using the JDK's engine. " + TlsContext.LOSS);
        }
        CleartextGuard guard = new CleartextGuard(options.network.allowRemoteCleartext);
        binding = binding(guard, "--listen", options.listen, !role.acceptsTls());
        Address status = options.operation.status;
        statusBinding = status == null ? null : binding(guard, "--status", status, false);
        Dialer.Lookup lookup = () -> guard.resolve("--target", options.target, role.acceptsTls());
        tryLookup(lookup);
        route = new Route(
                role,
                new Contexts(files(), policy, log),
                new Dialer(options.target, lookup, transport, options.limits.connectTimeout),
                options.limits.handshakeTimeout,
                options.limits.idleTimeout,
                new KeepAlive(options.network.keepAlive),
                options.network.acceptProxyProtocol,
                options.network.sendProxyProtocol,
                options.tls.allowMissingCloseNotify);
    }

    /** What {@code --check} does. A certificate that is out of date fails it, though a start only warns of one. */
    void check() throws SetupException {
        try (Contexts contexts = route.contexts()) {
            if (!contexts.outOfDate().isEmpty()) {
                throw new SetupException(contexts.outOfDate().get(0));
            }
            log.line("the options and files are sound: engine " + contexts.engine() + ", transport " + transport);
            logRemarks(Descriptors.now());
        }
    }

    void logRemarks(Descriptors descriptors) {
        route.contexts().logRemarks();
        warnings.forEach(warning -> log.line("warning: " + warning));
        int wanted = options.limits.maxConnections;
        if (descriptors.connections() < wanted) {
            log.line("warning: the limit of " + descriptors.limit() + " file descriptors allows only "
                    + descriptors.connections() + " connections, and further clients will wait; --max-connections "
                    + wanted + " needs ulimit -n " + descriptors.neededFor(wanted));
        }
    }

    private void checkValues() throws SetupException {
        options.network.check();
        if (options.limits.maxConnections < 1) {
            throw new SetupException("--max-connections must be at least 1");
        }
        if (options.target instanceof Address address && address.port() == 0) {
            throw new SetupException("--target " + address + " needs a port from 1 to 65535");
        }
        if (options.listen instanceof SocketFile && options.operation.reusePort) {
            throw new SetupException("--reuse-port needs a TCP port to listen on");
        }
        if ((options.listen instanceof SocketFile || options.target instanceof SocketFile)
                && transport != Transport.EPOLL) {
            throw new SetupException("unix:PATH needs epoll, which is for Linux and is turned off by --no-epoll");
        }
    }

    private Listener.Binding binding(CleartextGuard guard, String option, Endpoint endpoint, boolean cleartext)
            throws SetupException {
        return new Listener.Binding(
                endpoint, guard.resolve(option, endpoint, cleartext).get(0), options.operation.reusePort);
    }

    /** A target's name may come into being after we have started. Each dial applies the guard again. */
    private void tryLookup(Dialer.Lookup lookup) throws SetupException {
        try {
            lookup.addresses();
        } catch (SetupException e) {
            if (!(e.getCause() instanceof UnknownHostException)) {
                throw e;
            }
            warnings.add(e.getMessage() + " yet; each connection will try again");
        }
    }

    private TlsFiles files() throws SetupException {
        KeyOptions keys = options.keys;
        return new TlsFiles(
                keys.certificates,
                keys.keys,
                options.trust.authorities,
                options.trust.revocations,
                Password.from(keys.passwordFile, keys.passwordVariable, System::getenv));
    }
}
