package dev.biopair.proxy;

import io.netty.channel.EventLoop;
import io.netty.channel.socket.SocketChannel;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/**
 * One connection through the proxy: its two legs, its timers and its log line. Both legs share an event loop, and all
 * but {@link #abortLater} runs on it.
 */
final class Relay {
    private final SocketChannel accepted;
    private final EventLoop loop;
    private final Route route;
    private final Consumer<Relay> onEnd;
    private final Address clientAddress;
    private final Leg client = new Leg("client", this);
    private final Leg target = new Leg("target", this);
    private final long startNanos = System.nanoTime();
    private long activeNanos = startNanos;
    private @Nullable Promise<SocketChannel> dialling;

    /** The handshake's deadline at first, and then the idle check. */
    private @Nullable Future<?> timer;

    private @Nullable String cutCause;
    private String session = "";
    private boolean ended;

    Relay(SocketChannel accepted, Route route, Consumer<Relay> onEnd) {
        this.accepted = accepted;
        this.loop = accepted.eventLoop();
        this.route = route;
        this.onEnd = onEnd;
        clientAddress = Address.of(accepted.remoteAddress());
    }

    void start() {
        attach(client, accepted, route.role().acceptsTls());
    }

    Leg otherThan(Leg leg) {
        return leg == client ? target : client;
    }

    /** A leg can carry data: it is connected, and through its handshake if it has one. */
    void legReady(Leg leg, @Nullable SSLSession tls) {
        if (tls != null) {
            session = describe(tls);
        }
        cancelTimer();
        if (leg == client) {
            dial();
        } else if (!route.idleTimeout().isZero()) {
            noteActivity();
            checkIdle();
        }
    }

    void noteActivity() {
        activeNanos = System.nanoTime();
    }

    boolean isCut() {
        return cutCause != null;
    }

    /** Something was lost. Each leg writes out what it has been given, and then closes. */
    void cut(String cause) {
        if (cutCause == null) {
            cutCause = cause;
            client.windDown();
            target.windDown();
            if (!target.hasEarlyData()) {
                stopDialling();
            }
        }
    }

    /** Any thread may call. */
    void abortLater(String cause) {
        loop.execute(() -> abort(cause));
    }

    void endIfOver() {
        if (!ended && !client.isAttached() && !target.isAttached() && (dialling == null || dialling.isDone())) {
            ended = true;
            cancelTimer();
            target.dropEarlyData();
            onEnd.accept(this);
        }
    }

    private void abort(String cause) {
        cut(cause);
        stopDialling();
        client.abort();
        target.abort();
    }

    private void dial() {
        Promise<SocketChannel> connected = loop.newPromise();
        dialling = connected;
        connected.addListener(done -> {
            if (done.isSuccess()) {
                attach(target, connected.getNow(), !route.role().acceptsTls());
            } else {
                cut("target: cannot connect: " + Log.describe(done.cause()));
                endIfOver();
            }
        });
        route.dialer().dial(loop, connected);
    }

    private void stopDialling() {
        if (dialling != null) {
            dialling.cancel(false);
        }
    }

    private void attach(Leg leg, SocketChannel channel, boolean tls) {
        leg.attach(channel);
        if (!tls) {
            channel.pipeline().addLast(leg);
            leg.becomeReady();
            return;
        }
        if (!route.handshakeTimeout().isZero()) {
            long millis = route.handshakeTimeout().toMillis();
            schedule(() -> abort(leg + ": handshake timeout after " + millis + " ms"), millis);
        }
        try {
            route.role().addTls(channel.pipeline(), route.contexts());
        } catch (RuntimeException e) {
            abort(leg + ": " + Log.describe(e));
        }
        channel.pipeline().addLast(leg);
    }

    private void checkIdle() {
        long limit = route.idleTimeout().toMillis();
        long left = limit - TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - activeNanos);
        if (left > 0) {
            schedule(this::checkIdle, left);
        } else {
            abort("idle timeout after " + limit + " ms");
        }
    }

    private void schedule(Runnable action, long millis) {
        timer = loop.schedule(action, millis, TimeUnit.MILLISECONDS);
    }

    private void cancelTimer() {
        if (timer != null) {
            timer.cancel(false);
        }
    }

    private static String describe(SSLSession tls) {
        String agreed = " tls=" + tls.getProtocol() + " cipher=" + tls.getCipherSuite();
        try {
            return agreed + " peer=" + Log.quote(tls.getPeerPrincipal().getName());
        } catch (SSLPeerUnverifiedException anonymous) {
            return agreed;
        }
    }

    @Override
    public String toString() {
        return "client=" + clientAddress + " target=" + route.dialer().target() + session
                + " from_client=" + client.bytesRead() + " from_target=" + target.bytesRead()
                + " ms=" + TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startNanos)
                + (cutCause == null ? " end=clean" : " end=cut cause=" + Log.quote(cutCause));
    }
}
