package dev.biopair.proxy.relay;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.relay.RelayOutcome;
import dev.biopair.proxy.keys.TlsContext;
import dev.biopair.proxy.report.Log;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One connection through the proxy. It takes each socket through its openings, hands it to the library's relay, and logs the
 * outcome. Both sockets share an event loop, and all but {@link #abortLater} runs on it.
 */
final class Relay {
    private final DuplexChannel accepted;
    private final EventLoop loop;
    private final Route route;
    private final Statistics statistics;
    private final Log log;
    private final Consumer<Relay> onEnd;
    private final Summary summary;
    private final Meter fromClient;
    private final Meter fromTarget;
    private @Nullable Opening opening;
    private @Nullable Promise<DuplexChannel> dialling;
    private @Nullable Future<?> openingDeadline;

    // Set once the client's socket has been handed over.
    private dev.biopair.netty.relay.@Nullable Relay carrier;
    private @Nullable ChannelHandler targetHandler;
    private @Nullable Promise<Void> targetOpened;

    /** Sockets that are open or being dialled. Those that have been handed over count as one. */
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
        fromClient = new Meter(Side.CLIENT, statistics, this::noteSilentClient);
        fromTarget = new Meter(Side.TARGET, statistics, () -> {});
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
            clientReady();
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
        if (socket == accepted) {
            clientReady();
        } else {
            targetReady(socket);
        }
    }

    void handshakeFailed(Throwable cause, boolean heard, TlsContext context, SslContext engines) {
        opening = null;
        SslContext fallback = Handshake.mayBeEnginesFault(cause) ? context.fallbackFrom(engines) : null;
        if (fallback != null) {
            cancelDeadline();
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

    void socketGone() {
        if (--sockets > 0) {
            return;
        }
        cancelDeadline();
        boolean empty = probed && (summary.isCut() || fromTarget.bytes() == 0);
        statistics.count(empty ? Statistics.End.EMPTY : summary.end(!route.allowMissingCloseNotify()));
        onEnd.accept(this);
        if (!empty) {
            log.line(summary.line(fromClient.bytes(), fromTarget.bytes()));
        }
    }

    /** Resets both peers now, whatever they have yet to get. */
    private void abort(String cause) {
        stopOpening();
        if (carrier == null) {
            summary.cut(cause);
        } else {
            carrier.abort(new IOException(cause));
        }
    }

    private void begin(Opening next) {
        opening = next;
        next.begin();
    }

    private void clientReady() {
        cancelDeadline();
        var started = dev.biopair.netty.relay.Relay.through((client, handler) -> openTarget(handler))
                .openTimeout(Duration.ZERO)
                .idleTimeout(route.idleTimeout())
                .allowMissingCloseNotify(route.allowMissingCloseNotify());
        carrier = started;
        started.outcome().addListener(ended -> {
            RelayOutcome outcome = started.outcome().getNow();
            // A target that could not be opened is worth a line, even if the client has said nothing.
            probed &= outcome.ending() != RelayOutcome.Ending.ABORTED;
            summary.ended(outcome);
            socketGone();
        });
        accepted.pipeline().addLast(fromClient, started);
    }

    private Future<?> openTarget(ChannelHandler handler) {
        Promise<Void> opened = loop.newPromise();
        targetHandler = handler;
        targetOpened = opened;
        opened.addListener(done -> {
            if (done.isCancelled()) {
                stopOpening();
            }
        });
        TlsContext context = route.role().acceptsTls() ? null : route.contexts().retain();
        dial(context, context == null ? null : context.preferred());
        return opened;
    }

    private void targetReady(DuplexChannel socket) {
        cancelDeadline();
        sockets--;
        socket.pipeline().addLast(fromTarget, requireNonNull(targetHandler));
        requireNonNull(targetOpened).trySuccess(null);
    }

    private void noteSilentClient() {
        if (!route.role().acceptsTls()) {
            probed = fromClient.bytes() == 0 && fromTarget.bytes() == 0;
        }
    }

    /** Takes over one reference to the context, if the target is to have TLS. */
    private void dial(@Nullable TlsContext context, @Nullable SslContext engines) {
        Promise<DuplexChannel> connected = loop.newPromise();
        dialling = connected;
        sockets++;
        connected.addListener(done -> {
            if (done.isSuccess()) {
                beginTarget(connected.getNow(), context, engines);
                return;
            }
            ReferenceCountUtil.release(context);
            if (!done.isCancelled()) {
                abort("target: cannot connect: " + Log.describe(done.cause()));
            }
            socketGone();
        });
        route.dialer().dial(loop, connected);
    }

    private void beginTarget(DuplexChannel socket, @Nullable TlsContext context, @Nullable SslContext engines) {
        configure(socket);
        if (route.sendProxyProtocol()) {
            ProxyHeaderWriter.write(socket, summary.origin(), summary.agreement());
        }
        if (context == null || engines == null) {
            targetReady(socket);
        } else {
            limitOpening(Side.TARGET);
            begin(new Handshake(this, socket, route.role(), context, engines));
        }
    }

    private void stopOpening() {
        cancelDeadline();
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
        socket.config().setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
        route.keepAlive().applyTo(socket);
    }

    private void limitOpening(Side side) {
        long millis = route.handshakeTimeout().toMillis();
        if (millis > 0) {
            openingDeadline = loop.schedule(
                    () -> {
                        statistics.count(Statistics.Result.TIMEOUT);
                        abort(side + ": handshake timeout after " + millis + " ms");
                    },
                    millis,
                    TimeUnit.MILLISECONDS);
        }
    }

    private void cancelDeadline() {
        if (openingDeadline != null) {
            openingDeadline.cancel(false);
        }
    }
}
