package dev.biopair.proxy.relay;

import dev.biopair.proxy.net.Descriptors;
import dev.biopair.proxy.net.Listener;
import dev.biopair.proxy.net.Loops;
import dev.biopair.proxy.net.Sockets;
import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import io.netty.channel.socket.DuplexChannel;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** The listening socket and the connections that it has let in. */
public final class Proxy {
    private final Route route;
    private final int maxConnections;
    private final Log log;
    private final Statistics statistics = new Statistics();
    private final Semaphore places;
    private final Set<Relay> relays = ConcurrentHashMap.newKeySet();
    private final Listener listener;

    /** Binds. The descriptors may allow fewer connections than the maximum, and then further clients wait. */
    public Proxy(
            Listener.Binding binding, Loops loops, Route route, int maxConnections, Descriptors descriptors, Log log)
            throws SetupException {
        this.route = route;
        this.maxConnections = maxConnections;
        this.log = log;
        places = new Semaphore(maxConnections);
        listener = new Listener(binding, loops, loops.workers(), descriptors.connections(), this::admit, log);
    }

    public Listener listener() {
        return listener;
    }

    public Statistics statistics() {
        return statistics;
    }

    public int connections() {
        return relays.size();
    }

    public boolean isFull() {
        return places.availablePermits() == 0;
    }

    /** Stops listening, lets connections end by themselves for a while, and cuts the rest. */
    public void drain(Duration timeout) {
        listener.close();
        log.line("draining " + relays.size() + " connections");
        if (!listener.awaitDone(timeout.isZero() ? Long.MAX_VALUE : timeout.toMillis())) {
            relays.forEach(relay -> relay.abortLater("the proxy is stopping (drain timeout)"));
            listener.awaitDone(TimeUnit.SECONDS.toMillis(5));
        }
    }

    private void admit(DuplexChannel socket, Runnable done) {
        if (!places.tryAcquire()) {
            statistics.count(Statistics.End.REFUSED);
            log.line("client=" + Origin.of(socket) + " end=refused cause=\"the limit of " + maxConnections
                    + " connections is reached\"");
            Sockets.resetOnClose(socket, true);
            socket.close().addListener(closed -> done.run());
            return;
        }
        Relay relay = new Relay(socket, route, statistics, log, ended -> {
            relays.remove(ended);
            places.release();
            done.run();
        });
        relays.add(relay);
        relay.start();
    }
}
