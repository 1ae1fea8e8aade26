package dev.biopair.proxy.cli;

import dev.biopair.proxy.keys.Contexts;
import dev.biopair.proxy.net.Descriptors;
import dev.biopair.proxy.net.Endpoint;
import dev.biopair.proxy.net.Listener;
import dev.biopair.proxy.net.Loops;
import dev.biopair.proxy.relay.Proxy;
import dev.biopair.proxy.relay.Route;
import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import dev.biopair.proxy.status.Health;
import dev.biopair.proxy.status.Metrics;
import dev.biopair.proxy.status.StatusService;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A proxy with its threads and its status port, from binding to the end of the drain. */
public final class Deployment {
    private final Setup setup;
    private final Log log;
    private final Loops loops;
    private final Descriptors descriptors;
    private final Proxy proxy;
    private final @Nullable Listener status;
    private final CompletableFuture<String> failure = new CompletableFuture<>();
    private volatile boolean draining;

    Deployment(Setup setup, Log log) throws SetupException {
        this.setup = setup;
        this.log = log;
        loops = new Loops(setup.transport);
        descriptors = Descriptors.now();
        try {
            proxy = new Proxy(setup.binding, loops, setup.route, setup.options.limits.maxConnections, descriptors, log);
            status = setup.statusBinding == null ? null : newStatusListener(setup.statusBinding);
        } catch (SetupException e) {
            release();
            throw e;
        }
        loops.whenAnyEnds(() -> failed("an event loop has died"));
        proxy.listener().whenClosed(() -> failed("the listening socket has closed"));
        setup.route.contexts().watch(setup.options.keys.reloadInterval);
    }

    public Endpoint address() {
        return proxy.listener().address();
    }

    public @Nullable Endpoint statusAddress() {
        return status == null ? null : status.address();
    }

    /** Completes, with the reason, if the proxy can serve no more. The process should then end, and be started again. */
    public CompletableFuture<String> failure() {
        return failure;
    }

    /** Says where it listens and what the operator should know, and begins to accept. */
    public void open() {
        log.line(toString());
        setup.logRemarks(descriptors);
        proxy.listener().start();
        if (status != null) {
            status.start();
        }
    }

    public void reload() {
        setup.route.contexts().reload();
    }

    /** Stops listening, lets connections end by themselves for a while, cuts the rest, and ends the threads. */
    public synchronized void drain(Duration timeout) {
        if (draining) {
            return;
        }
        draining = true;
        if (status != null && setup.options.operation.reusePort) {
            // The port's health is now that of the proxy that takes over.
            status.close();
        }
        proxy.drain(timeout);
        release();
        log.line("stopped");
    }

    private Listener newStatusListener(Listener.Binding binding) throws SetupException {
        Contexts contexts = setup.route.contexts();
        StatusService service =
                new StatusService(new Health(proxy, contexts, setup.route.dialer()), new Metrics(proxy, contexts));
        return new Listener(binding, loops, loops.acceptor(), StatusService.MAX_CLIENTS + 1, service, log);
    }

    private void failed(String reason) {
        if (!draining) {
            failure.complete(reason);
        }
    }

    private void release() {
        loops.close();
        setup.route.dialer().close();
        setup.route.contexts().close();
    }

    @Override
    public String toString() {
        Route route = setup.route;
        return "listening on " + address() + " as a TLS " + (route.role().acceptsTls() ? "server" : "client")
                + ", target " + route.dialer().target() + ", framing "
                + route.role().framing()
                + ", engine " + route.contexts().engine() + ", transport " + setup.transport
                + (status == null ? "" : ", status on " + status.address());
    }
}
