package dev.biopair.proxy.relay;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.proxy.keys.TlsContext;
import dev.biopair.proxy.report.Log;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.WriteBufferWaterMark;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One connection through the proxy: it takes each socket through its openings to its leg, and keeps the timers. Both
 * sockets share an event loop, and all but {@link #abortLater} runs on it.
 */
final class Relay {
    private static final WriteBufferWaterMark WATER_MARK = new WriteBufferWaterMark(64 * 1024, 128 * 1024);

    private final DuplexChannel accepted;
    private final EventLoop loop;
    private final Route route;
    private final Statistics statistics;
    private final Log log;
    private final Consumer<Relay> onEnd;
    private final Summary summary;
    private final Leg client = new Leg(Side.CLIENT, this);
    private final Leg target = new Leg(Side.TARGET, this);
    private @Nullable Opening opening;
    private @Nullable Promise<DuplexChannel> dialling;
    private @Nullable WindDown windDown;

    /** An opening's deadline, and later the idle check. */
    private @Nullable Future<?> timer;

    private long activeNanos;

    /** Sockets that are open or being dialled. */
    private int sockets = 1;

    /** Whether the client left without a word, before it could have heard from the target. */
    private boolean probed;

    Relay(DuplexChannel accepted, Route route, Statistics statistics, Log log, Consumer<Relay> onEnd) {
        this.accepted = accepted;
        this.loop = accepted.eventLoop();
        this.route = route;
        this.statistics = statistics;
        this.log = log;
        this.onEnd = onEnd;
        summary = new Summary(Origin.of(accepted), route.dialer().target());
    }

    void start() {
        configure(accepted);
        limitOpening(Side.CLIENT);
        if (route.acceptProxyProtocol()) {
            begin(new ProxyHeaderReader(this, accepted));
        } else {
            headerRead(null);
        }
    }

    /** Any thread may call. */
    void abortLater(String cause) {
        loop.execute(() -> abort(cause));
    }

    // From the openings.

    void headerRead(@Nullable Origin forwarded) {
        opening = null;
        if (forwarded != null) {
            summary.forwardedFor(forwarded);
        }
        if (route.role().acceptsTls()) {
            TlsContext context = route.contexts().retain();
            begin(new Handshake(this, accepted, route.role(), context, context.preferred()));
        } else {
            ready(client, accepted, null);
        }
    }

    void headerFailed(String why, boolean heard) {
        probed = !heard;
        abort("client: no PROXY header: " + why);
    }

    void handshakeDone(DuplexChannel socket, @Nullable BioPairHandler tls, boolean fellBack) {
        opening = null;
        if (tls != null) {
            summary.agreed(Agreement.of(tls));
            statistics.count(Statistics.Result.OK);
        }
        if (fellBack) {
            log.line("using the JDK's engine from now on, since tcnative cannot verify the target's key. "
                    + TlsContext.LOSS);
        }
        ready(socket == accepted ? client : target, socket, tls);
    }

    void handshakeFailed(Throwable cause, boolean heard, TlsContext context, SslContext engines) {
        opening = null;
        SslContext fallback = Handshake.mayBeEnginesFault(cause) ? context.fallbackFrom(engines) : null;
        if (fallback != null) {
            cancelTimer();
            context.retain();
            dial(context, fallback);
            return;
        }
        Side side = route.role().acceptsTls() ? Side.CLIENT : Side.TARGET;
        probed = side == Side.CLIENT && !heard;
        if (!probed) {
            statistics.count(
                    Handshake.isRefusal(cause) ? Statistics.Result.CERTIFICATE_REFUSED : Statistics.Result.FAILED);
        }
        abort(side + ": handshake failed: " + Log.describe(cause));
    }

    // From the legs.

    Leg otherThan(Leg leg) {
        return leg == client ? target : client;
    }

    void read(Side from, int bytes) {
        statistics.countBytes(from, bytes);
        noteActivity();
    }

    void noteActivity() {
        activeNanos = System.nanoTime();
    }

    void inputOver(Side side) {
        if (side == Side.CLIENT && !route.role().acceptsTls() && !summary.isCut()) {
            probed = client.bytesRead() == 0 && target.bytesRead() == 0;
        }
        if (windDown != null) {
            loop.execute(windDown::advance);
        }
    }

    /** TLS has ended between records. Returns whether that is a clean end. */
    boolean missedCloseNotify() {
        summary.missCloseNotify();
        return route.allowMissingCloseNotify();
    }

    /** Something was lost. Each peer still gets the data that came for it before, and then a reset. */
    void cut(String cause) {
        summary.cut(cause);
        if (target.socket() == null && !target.output().hasEarlyData()) {
            stopOpening();
        }
        if (windDown == null) {
            windDown = new WindDown(loop, this, client, target);
        }
        windDown.advance();
    }

    /** Resets both peers now, whatever they have yet to get. */
    void abort(String cause) {
        summary.cut(cause);
        stopOpening();
        client.abort();
        target.abort();
    }

    void socketGone() {
        if (--sockets > 0) {
            return;
        }
        cancelTimer();
        if (windDown != null) {
            windDown.stop();
        }
        target.output().dropEarlyData();
        boolean empty = probed && (summary.isCut() || target.bytesRead() == 0);
        statistics.count(empty ? Statistics.End.EMPTY : summary.end(!route.allowMissingCloseNotify()));
        onEnd.accept(this);
        if (!empty) {
            log.line(summary.line(client.bytesRead(), target.bytesRead()));
        }
    }

    private void begin(Opening next) {
        opening = next;
        next.begin();
    }

    private void ready(Leg leg, DuplexChannel socket, @Nullable BioPairHandler tls) {
        cancelTimer();
        if (leg == target && !route.idleTimeout().isZero()) {
            noteActivity();
            checkIdle();
        }
        leg.attach(socket, tls);
        if (leg == client) {
            TlsContext context =
                    route.role().acceptsTls() ? null : route.contexts().retain();
            dial(context, context == null ? null : context.preferred());
        }
    }

    /** Takes over one reference to the context, if the target is to have TLS. */
    private void dial(@Nullable TlsContext context, @Nullable SslContext engines) {
        Promise<DuplexChannel> connected = loop.newPromise();
        dialling = connected;
        sockets++;
        connected.addListener(done -> {
            if (done.isSuccess()) {
                openTarget(connected.getNow(), context, engines);
                return;
            }
            ReferenceCountUtil.release(context);
            if (!done.isCancelled()) {
                probed = false;
                abort("target: cannot connect: " + Log.describe(done.cause()));
            }
            socketGone();
        });
        route.dialer().dial(loop, connected);
    }

    private void openTarget(DuplexChannel socket, @Nullable TlsContext context, @Nullable SslContext engines) {
        configure(socket);
        if (route.sendProxyProtocol()) {
            ProxyHeaderWriter.write(socket, summary.origin(), summary.agreement());
        }
        if (context == null || engines == null) {
            ready(target, socket, null);
        } else {
            limitOpening(Side.TARGET);
            begin(new Handshake(this, socket, route.role(), context, engines));
        }
    }

    private void stopOpening() {
        Opening under = opening;
        opening = null;
        if (under != null) {
            under.abandon();
        }
        if (dialling != null) {
            dialling.cancel(false);
        }
    }

    private void configure(DuplexChannel socket) {
        socket.config().setWriteBufferWaterMark(WATER_MARK).setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
        route.keepAlive().applyTo(socket);
    }

    private void limitOpening(Side side) {
        long millis = route.handshakeTimeout().toMillis();
        if (millis > 0) {
            schedule(
                    () -> {
                        statistics.count(Statistics.Result.TIMEOUT);
                        probed = false;
                        abort(side + ": handshake timeout after " + millis + " ms");
                    },
                    millis);
        }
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
}
