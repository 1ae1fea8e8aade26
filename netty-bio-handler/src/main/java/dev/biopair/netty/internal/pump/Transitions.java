package dev.biopair.netty.internal.pump;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.biopair.NotTlsException;
import dev.biopair.TlsFilter;
import dev.biopair.netty.internal.inbound.ReadDemand;
import dev.biopair.netty.internal.inbound.SocketKeeper;
import dev.biopair.netty.internal.lifecycle.Action;
import dev.biopair.netty.internal.lifecycle.Event;
import dev.biopair.netty.internal.lifecycle.Fact;
import dev.biopair.netty.internal.lifecycle.Lifecycle;
import dev.biopair.netty.internal.lifecycle.Timer;
import dev.biopair.netty.internal.outbound.Encryptor;
import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.DefaultChannelPromise;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.ssl.NotSslRecordException;
import io.netty.handler.ssl.SslClosedEngineException;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/**
 * Tells the lifecycle of each event, and carries out the actions that it answers with. The state has changed by then, so
 * whatever re-enters from a listener or the pipeline finds the new one.
 */
final class Transitions {
    /** What only the pump can do. */
    interface Loop {
        /** Reports an event from outside the loop, then runs the loop. */
        void report(Event event, @Nullable Throwable cause);

        /** Encrypts what it can, so that it leaves before any cleartext. */
        Departure prepareToLeave(@Nullable ChannelPromise promise) throws IOException;

        /** Whether a task has the filter. */
        boolean isFilterBusy();

        boolean hasSocketFailed();

        /** Whether a reset could destroy data that the peer has yet to take. */
        boolean isDataAtRisk();
    }

    final Clock clock;
    final TransportErrors errors;
    private final ChannelHandlerContext ctx;
    private final Lifecycle lifecycle;
    private final Settings settings;
    private final Outcomes outcomes;
    private final FilterDriver driver;
    private final SocketKeeper socket;
    private final ReadDemand reads;
    private final Encryptor encryptor;
    private final Loop loop;
    private final Map<Event, ChannelPromise> results = new HashMap<>(4);
    private @Nullable Departure departure;
    private @Nullable Throwable endedBy;
    private @Nullable Event trigger;
    private @Nullable Throwable blamed;
    private boolean lingering;
    private boolean closeNotifyMade;
    private boolean closePassedOn;

    Transitions(
            ChannelHandlerContext ctx,
            Lifecycle lifecycle,
            Settings settings,
            Outcomes outcomes,
            FilterDriver driver,
            SocketKeeper socket,
            ReadDemand reads,
            Encryptor encryptor,
            Loop loop) {
        this.ctx = ctx;
        this.lifecycle = lifecycle;
        this.settings = settings;
        this.outcomes = outcomes;
        this.driver = driver;
        this.socket = socket;
        this.reads = reads;
        this.encryptor = encryptor;
        this.loop = loop;
        clock = new Clock(ctx, lifecycle, settings, cause -> loop.report(Event.TIMEOUT, cause));
        errors = new TransportErrors(ctx, lifecycle, settings, outcomes, socket);
    }

    /** Whether it holds nothing and runs no timer, so that a new one can serve the next event. */
    boolean isAtRest() {
        return lifecycle.isPlainlyOpen() && !errors.isHolding() && clock.isAtRest();
    }

    void fire(Event event) throws IOException {
        fire(event, null, null);
    }

    void fire(Event event, @Nullable Throwable cause) throws IOException {
        fire(event, cause, null);
    }

    /** One of the application's calls. Calls of one kind share a result. */
    void call(Event event, ChannelPromise promise) throws IOException {
        switch (event) {
            case SHUTDOWN -> Promises.relay(resultOf(Event.SHUTDOWN), promise);
            case CLOSE, ABORT -> Promises.relay(resultOf(Event.CLOSE), promise);
            default -> {}
        }
        fire(event, null, promise);
        if (event == Event.STOP) {
            Promises.relay(resultOf(Event.STOP), promise);
        }
    }

    void renegotiate(TlsFilter tls, Promise<Channel> promise) throws IOException {
        if (lifecycle.hasEnded() || lifecycle.hasLostOutput()) {
            promise.tryFailure(cause());
            return;
        }
        if (lifecycle.isEstablished() && !lifecycle.isHandshaking()) {
            try {
                tls.renegotiate();
            } catch (SSLException refused) {
                promise.tryFailure(refused);
                return;
            }
            if (!tls.isHandshaking()) {
                promise.trySuccess(ctx.channel());
                return;
            }
            fire(Event.RENEGOTIATION_BEGUN);
        }
        Promises.relay(outcomes.nextHandshake(), promise);
    }

    /** Ends the connection for a fault. It throws nothing. */
    void fail(Throwable fault) {
        // Input and output can fail once all is over. Anything else is a bug, and must be seen.
        if (lifecycle.hasEnded() && !(fault instanceof IOException)) {
            ctx.fireExceptionCaught(fault);
        }
        try {
            fire(Event.FAULT, fault instanceof NotTlsException ? new NotSslRecordException(fault.getMessage()) : fault);
        } catch (IOException e) {
            throw new IllegalStateException("no action of a fault throws", e);
        }
    }

    /** A null promise says that somebody else is removing the handler. */
    void leave(@Nullable ChannelPromise promise) throws IOException {
        try {
            departure = loop.prepareToLeave(promise);
        } catch (Throwable fault) {
            fail(fault);
            if (promise != null) {
                promise.tryFailure(fault);
            }
            return;
        }
        fire(
                Event.LEFT,
                outcomes.handshake().isDone()
                        ? new SSLException("the TLS handler left the pipeline before the peer's close_notify")
                        : new SSLHandshakeException("the TLS handler left the pipeline during the handshake"));
    }

    /** The connection has ended, and the loop has unwound. */
    void finishLeaving() {
        if (departure != null) {
            departure.passOnInput(socket.isCloseDeferred());
            loop.report(Event.SETTLED, null);
        }
    }

    /** Whether plaintext goes to the application. */
    boolean delivers() {
        return lifecycle.isEstablished()
                && (!lifecycle.isAbandoned() || (settings.has(Habit.DELIVERS_AFTER_CLOSE) && !lingering));
    }

    /** Why the connection has ended. */
    private Throwable cause() {
        return endedBy != null ? endedBy : new ClosedChannelException();
    }

    private void fire(Event event, @Nullable Throwable given, @Nullable ChannelPromise call) throws IOException {
        List<Action> actions = lifecycle.on(event, this::holds);
        if (endedBy == null) {
            noteReason(event, given);
        }
        if (lifecycle.hasEnded() && endedBy == null) {
            Journal.ended(
                    ctx.channel(),
                    requireNonNullElse(trigger, event),
                    outcomes.peerClose().isSuccess(),
                    blamed);
            endedBy = given != null ? given : new ClosedChannelException();
            encryptor.halt(endedBy);
            socket.restore();
        }
        clock.follow();
        Throwable cause = endedBy != null ? endedBy : given;
        for (Action action : actions) {
            perform(action, event, cause, call);
        }
    }

    private void noteReason(Event event, @Nullable Throwable given) {
        if (trigger == null && (lifecycle.hasInputEnded() || !lifecycle.isOutputOpen())) {
            trigger = event;
            blamed = given;
        } else if (event == Event.FAULT || event == Event.TIMEOUT) {
            blamed = given;
        }
    }

    private boolean holds(Fact fact) {
        return switch (fact) {
            case HALF_CLOSURE_ALLOWED -> settings.allowHalfClosure || socket.allowsHalfClosure();
            case CLOSE_NOTIFY_REQUIRED -> settings.requireCloseNotify;
            case STAYS_OPEN -> settings.has(Habit.STAYS_OPEN);
            case CUTS_ARE_QUIET -> settings.has(Habit.TAKES_CUTS_QUIETLY);
            case CLOSE_ENDS_HANDSHAKE -> settings.has(Habit.CLOSES_AT_ONCE);
            case TRANSPORT_INPUT_ENDED -> socket.hasInputEnded();
            case ANSWER_AWAITED -> settings.millis(Timer.ANSWER) > 0;
            case CHANNEL_ACTIVE -> ctx.channel().isActive();
            case DATA_FLUSHED -> encryptor.hasWork();
            case FILTER_HALF_CLOSES -> driver.supportsHalfClose();
            case CLOSE_DEFERRED -> socket.isCloseDeferred();
            case RESET_WANTED -> LingeringClose.wantsReset(ctx.channel());
            case DATA_UNREAD -> reads.isBehind();
            case STILL_READING -> ctx.channel().isActive() && (loop.isFilterBusy() || loop.hasSocketFailed());
            case ALERT_SENT -> driver.sentAlert();
        };
    }

    private void perform(Action action, Event event, @Nullable Throwable cause, @Nullable ChannelPromise call)
            throws IOException {
        switch (action) {
            case REFUSE_CALL ->
                requireNonNull(call).tryFailure(event == Event.DETACH ? cause() : new ClosedChannelException());
            case REFUSE_WRITES -> encryptor.refuseWrites(() -> refusal(event));
            case FAIL_WRITES -> failWrites(requireNonNull(cause));
            case SEND_CLOSE_NOTIFY -> sendCloseNotify();
            case HOLD_LATER_WRITES -> encryptor.holdLaterWrites(true);
            case RELEASE_LATER_WRITES -> encryptor.holdLaterWrites(false);
            case KEEP_SOCKET -> socket.outliveInput();
            case SEND_ALERT, CANCEL_HANDSHAKE -> sendAlert(action, cause());
            case TELL_HANDSHAKE -> outcomes.handshakeEnded(null);
            case TELL_INPUT_END -> {
                socket.closeWithInput();
                reads.completeNow();
                boolean ourOwnDoing = lifecycle.isAbandoned() && settings.has(Habit.FAILS_WITH_STOCK_EXCEPTIONS);
                outcomes.inputEnded(cause != null && ourOwnDoing ? new StacklessClosedChannelException() : cause);
                fire(Event.INPUT_END_TOLD);
            }
            case FIRE_INPUT_SHUTDOWN -> reads.fireInputShutdown();
            case FAIL_ALL -> failAll(cause());
            case TELL_END -> {
                outcomes.handshakeEnded(cause);
                outcomes.inputEnded(cause);
            }
            // As from SslHandler, whose users look inside a DecoderException for a TLS error.
            case FIRE_EXCEPTION ->
                ctx.fireExceptionCaught(cause instanceof SSLException ? new DecoderException(cause) : cause);
            case SETTLE -> fire(Event.SETTLED);
            case PREPARE_TO_LEAVE -> leave(call != null ? call : resultOf(Event.STOP));
            case LEAVE -> requireNonNull(departure).leave(lifecycle.isClosing());
            case LINGER -> linger();
            case CLOSE_TRANSPORT -> closeTransport();
        }
    }

    private void linger() {
        // A client's server reads its alert, having nothing to send first.
        boolean worthIt = driver.sentAlert() ? !driver.isClient() : loop.isDataAtRisk();
        if (worthIt || !settings.has(Habit.LINGERS_RARELY)) {
            long total = driver.sentAlert() ? settings.lingerMillis() : settings.withoutProgressMillis();
            lingering = LingeringClose.install(ctx.channel(), settings.lingerMillis(), total, outcomes.peerClose());
        }
    }

    private Throwable refusal(Event event) {
        if (event == Event.CLOSE && settings.has(Habit.FAILS_WITH_STOCK_EXCEPTIONS)) {
            return refusal(Event.SHUTDOWN);
        }
        return switch (event) {
            case SHUTDOWN, STOP -> new SslClosedEngineException("the TLS output has been shut down");
            case PEER_CLOSED -> new SslClosedEngineException("the peer has closed TLS");
            default -> new ClosedChannelException();
        };
    }

    private void sendCloseNotify() throws IOException {
        ChannelPromise written = newPromise().addListener(done -> {
            if (done.isSuccess()) {
                resultOf(Event.SHUTDOWN).trySuccess();
                loop.report(Event.CLOSE_NOTIFY_WRITTEN, null);
            } else {
                resultOf(Event.SHUTDOWN).tryFailure(done.cause());
            }
        });
        driver.end(written);
        closeNotifyMade = true;
    }

    private void sendAlert(Action kind, Throwable fault) {
        try {
            if (kind == Action.SEND_ALERT) {
                driver.sendAlert();
            } else if (!loop.isFilterBusy()) {
                driver.cancelHandshake();
            }
        } catch (Throwable whileSending) {
            if (!whileSending.equals(fault)) {
                fault.addSuppressed(whileSending);
            }
        }
    }

    private void failWrites(Throwable cause) {
        encryptor.fail(cause);
        if (!closeNotifyMade || driver.isEnding()) {
            resultOf(Event.SHUTDOWN).tryFailure(cause);
        }
    }

    private void failAll(Throwable cause) {
        reads.completeNow();
        outcomes.handshakeEnded(cause);
        failWrites(settings.has(Habit.FAILS_WITH_STOCK_EXCEPTIONS) ? stockCauseForWrites(cause) : cause);
        resultOf(Event.STOP).tryFailure(cause);
        outcomes.inputEnded(cause);
        reads.resume();
    }

    private Throwable stockCauseForWrites(Throwable cause) {
        if (departure != null) {
            return new ChannelException("the TLS handler left the pipeline with this write queued");
        }
        return lifecycle.isAbandoned() && !outcomes.handshake().isSuccess() ? refusal(Event.SHUTDOWN) : cause;
    }

    /** A second close cuts the lingering of the first short. */
    private void closeTransport() {
        ChannelPromise promise = closePassedOn ? newPromise() : resultOf(Event.CLOSE);
        closePassedOn = true;
        ctx.close(promise);
    }

    /** Made on demand, since an open connection needs none. */
    private ChannelPromise resultOf(Event call) {
        return results.computeIfAbsent(call, key -> newPromise());
    }

    private ChannelPromise newPromise() {
        // With no executor of its own, it follows a channel that moves to another event loop.
        return ctx.executor() == ctx.channel().eventLoop()
                ? new DefaultChannelPromise(ctx.channel())
                : ctx.newPromise();
    }
}
