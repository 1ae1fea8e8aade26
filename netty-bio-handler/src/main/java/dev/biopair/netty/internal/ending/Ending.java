package dev.biopair.netty.internal.ending;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.Objects.requireNonNullElseGet;

import dev.biopair.BioFilter;
import dev.biopair.NotTlsException;
import dev.biopair.TlsEndpoint;
import dev.biopair.TruncationException;
import dev.biopair.netty.internal.compat.EngineSupport;
import dev.biopair.netty.internal.compat.EpollHalfClose;
import dev.biopair.netty.internal.config.Policy;
import dev.biopair.netty.internal.config.Policy.PeerClose;
import dev.biopair.netty.internal.config.Policy.Truncation;
import dev.biopair.netty.internal.inbound.NetworkInput;
import dev.biopair.netty.internal.inbound.ReadDemand;
import dev.biopair.netty.internal.log.ConnectionLog;
import dev.biopair.netty.internal.outbound.Encryptor;
import dev.biopair.netty.internal.outbound.NetworkOutput;
import io.netty.channel.Channel;
import io.netty.channel.ChannelException;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.DefaultChannelPromise;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.ChannelInputShutdownReadComplete;
import io.netty.channel.socket.ChannelOutputShutdownEvent;
import io.netty.channel.socket.ChannelOutputShutdownException;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.ssl.NotSslRecordException;
import io.netty.handler.ssl.SslClosedEngineException;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/**
 * Gives each event to the {@link Lifecycle}, answers its questions, and carries out the actions that it returns. Any action
 * that calls the pipeline or completes a promise can cause further events. Everything here runs inside the pump's loop.
 */
public final class Ending {
    /** This much fits any peer's receive buffer, and so has left ours. */
    private static final int SURELY_DELIVERED = 32 * 1024;

    /** What an ending needs of the pump. */
    public interface Loop {
        /** Takes the step now, even from inside a callback, and then runs the loop. What it throws is a fault. */
        void runFirst(Step step);

        /** Encrypts and flushes at once. Returns false if that cannot be done from here. */
        boolean sendNow() throws IOException;

        /** Whether a task has the filter. */
        boolean isFilterBusy();

        /** Whether the filter has thrown, and so may have an alert for the peer. */
        boolean hasFilterFailed();
    }

    public interface Step {
        void run() throws Throwable;
    }

    private final ChannelHandlerContext ctx;
    private final Lifecycle lifecycle;
    private final Supplier<Policy> policy;
    private final Outcomes outcomes;
    private final BioFilter filter;
    private final NetworkInput input;
    private final ReadDemand reads;
    private final Encryptor encryptor;
    private final NetworkOutput output;
    private final Loop loop;
    private final SocketKeeper socket;

    // Made on demand, so that an idle connection holds none of them.
    private @Nullable Timers timers;
    private @Nullable TransportErrors errors;
    private @Nullable Progress progress;

    /** How much had been encrypted when the peer last sent data with nothing of ours under way. */
    private long answeredUpTo;

    /** It outranks the policy, since a handler further up asks for it once the channel is set up. */
    private volatile boolean repliesAfterClose;

    /** What has been asked for and done since an ending began. */
    private final class Progress {
        final LastRecords lastRecords = new LastRecords(filter, output);

        /** The result that all calls of one kind share. */
        final Map<Event, ChannelPromise> results = new HashMap<>(4);

        /** The event that began the ending, and what went wrong. Both are for the log. */
        @Nullable
        Event trigger;

        @Nullable
        Throwable fault;

        /** What the open promises fail with. It is set when the connection ends. */
        @Nullable
        Throwable endedBy;

        @Nullable
        Departure departure;

        final Set<Action> done = EnumSet.noneOf(Action.class);
    }

    public Ending(
            ChannelHandlerContext ctx,
            Lifecycle lifecycle,
            Supplier<Policy> policy,
            Outcomes outcomes,
            BioFilter filter,
            NetworkInput input,
            ReadDemand reads,
            Encryptor encryptor,
            NetworkOutput output,
            Loop loop) {
        this.ctx = ctx;
        this.lifecycle = lifecycle;
        this.policy = policy;
        this.outcomes = outcomes;
        this.filter = filter;
        this.input = input;
        this.reads = reads;
        this.encryptor = encryptor;
        this.output = output;
        this.loop = loop;
        outcomes.bind(ctx);
        socket = new SocketKeeper(ctx);
    }

    // What the application asks for.

    /** Any thread may call. */
    public void replyAfterClose() {
        repliesAfterClose = true;
    }

    /** One of the calls that end the connection or a part of it. */
    public void call(Event asked, ChannelPromise promise) throws IOException {
        boolean atOnce = policy.get().closesAtOnce;
        Event event = asked == Event.SHUTDOWN && atOnce && !outcomes.handshake().isDone() ? Event.CLOSE : asked;
        if (event == Event.CLOSE
                && policy.get().failsLikeSslHandler
                && !lifecycle.hasBegun()
                && !ctx.channel().isActive()) {
            // SslHandler fires no event on a channel that never connected.
            outcomes.fireNoEvents();
        }
        switch (event) {
            case SHUTDOWN -> Promises.relay(resultOf(Event.SHUTDOWN), promise);
            case CLOSE, ABORT -> Promises.relay(resultOf(Event.CLOSE), promise);
            default -> {}
        }
        fire(event, null, promise);
        if (event == Event.STOP) {
            Promises.relay(resultOf(Event.STOP), promise);
        }
        // Even from inside a callback, so that a pool never takes a closed channel for an active one.
        if (atOnce && event == Event.CLOSE && loop.sendNow()) {
            fire(Event.OUTPUT_FLUSHED);
        }
    }

    /** Leaves the pipeline. A null promise says that somebody else is removing the handler. */
    public void leave(@Nullable ChannelPromise promise) throws IOException {
        try {
            if (lifecycle.encrypts() && !loop.isFilterBusy()) {
                encryptor.encryptRemainingBuffers();
                fire(Event.DRAINED);
            }
            progress().departure = new Departure(ctx, input, reads, output, promise);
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

    public void renegotiate(TlsEndpoint tls, Promise<Channel> promise) throws IOException {
        if (lifecycle.hasLostOutput()) {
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

    // What the transport reports.

    /** The pipeline gets the end of the input from us: once, and after the last plaintext. */
    public void userEvent(Object event) {
        if (event instanceof ChannelInputShutdownEvent) {
            loop.runFirst(() -> {
                EpollHalfClose.keepWritable(ctx.channel());
                fire(Event.TRANSPORT_INPUT_ENDED);
            });
        } else if (event instanceof ChannelOutputShutdownEvent) {
            outputShutDown(event);
        } else if (!(event instanceof ChannelInputShutdownReadComplete)) {
            ctx.fireUserEventTriggered(event);
        }
    }

    private void outputShutDown(Object event) {
        boolean failed = output.hasSocketFailed();
        // If we turned AUTO_CLOSE off, the application expects the failed write to close the channel, and the loop
        // will.
        boolean ourDoing = failed && socket.outlivesWriteFailure();
        loop.runFirst(() -> {
            if (!failed && lifecycle.isEstablished()) {
                output.transportShutDown();
                fire(Event.WRITE_FAILED, output.failure());
            }
        });
        if (!ourDoing) {
            ctx.fireUserEventTriggered(event);
        }
    }

    public void readComplete() {
        socket.readComplete();
    }

    public void transportFailed(Throwable cause) {
        errors().add(cause);
    }

    /** What has arrived is still read, by the given step, before the connection ends. */
    public void channelInactive(Step readTheRest) throws Throwable {
        fire(Event.TRANSPORT_GONE, new StacklessClosedChannelException());
        readTheRest.run();
        errors().fireHeld();
        fire(Event.CHANNEL_CLOSED, causeOfClose());
    }

    /** Timers belong to one event loop, so they stop when the channel leaves it, and start anew on the next. */
    public void registered(boolean registered) {
        if (registered) {
            followTimers();
        } else if (timers != null) {
            timers.stopAll();
        }
    }

    // What the pump reports.

    public void fire(Event event) throws IOException {
        fire(event, null, null);
    }

    public void fire(Event event, @Nullable Throwable cause) throws IOException {
        fire(event, cause, null);
    }

    /** Ends the connection for a fault. It throws nothing. */
    public void fail(Throwable fault) {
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

    public void handshakeSucceeded() throws IOException {
        if (errors != null) {
            errors.handshakeSucceeded();
        }
        if (!lifecycle.hasEnded()) {
            socket.lookForWriterInFront();
            writeInFlight(output.hasUnwritten());
            ConnectionLog.handshakeDone(ctx.channel(), filter);
        }
        fire(Event.HANDSHAKE_DONE);
    }

    /** The filter has found the input to end without close_notify. */
    public void inputWasCut(TruncationException cut) throws IOException {
        if (lifecycle.isEstablished()) {
            if (!reads.isBehind()) {
                errors().fireHeld();
            }
            fire(cut.isInsideRecord() ? Event.CUT_INSIDE_RECORD : Event.CUT_BETWEEN_RECORDS, cut);
            return;
        }
        errors().fireHeld();
        boolean fault = cut.isInsideRecord() && !errors().cameDuringHandshake() && !holds(Fact.CUTS_ARE_QUIET);
        fire(fault ? Event.FAULT : Event.ABORT, fault ? cut : causeOfClose());
    }

    public void peerClosed() throws IOException {
        errors().dropHeld();
        fire(Event.PEER_CLOSED);
    }

    /** Whether the next record must wait. Under TLS 1.2, reading the peer's close_notify would cost us our flushed writes. */
    public boolean holdsNextRecord() throws IOException {
        if (filter.isClosePending()) {
            reads.completeNow();
            fire(Event.CLOSE_IS_NEXT);
        } else if (lifecycle.isEndNext()) {
            fire(Event.CLOSE_WAS_NOT_NEXT);
        }
        return lifecycle.holdsInput();
    }

    /** Whether plaintext that has just been decrypted goes to the application. */
    public boolean admitsPlaintext() {
        if (output.bytesInFlight() == 0 && delivers()) {
            answeredUpTo = encryptor.bytesEncrypted();
        }
        return delivers();
    }

    /** Whether to read unasked. A close that still delivers input must not read what the application has not asked for. */
    public boolean wantsInput() {
        return lifecycle.wantsInput() && !(lifecycle.isAbandoned() && delivers() && !output.hasSocketFailed());
    }

    /** Says whether the socket must outlive the peer's FIN, because input that has arrived cannot be read yet. */
    public void keepSocket(boolean keep) {
        socket.outliveInput(keep);
    }

    /** Says whether the transport has a write of ours that may fail, or has. */
    public void writeInFlight(boolean inFlight) {
        socket.outliveWriteFailure((inFlight || socket.hasWriterInFront()) && !lifecycle.hasEnded());
    }

    /** Whether the output is ending, so that the pump must encrypt even with no write queued. */
    public boolean hasOutput() {
        return lifecycle.isDraining() || awaitsTask();
    }

    /** Whether the filter needs a task before it can finish its close_notify. */
    public boolean awaitsTask() {
        return progress != null && progress.lastRecords.isUnfinished();
    }

    /** The pump has encrypted what it could. */
    public void encrypted() throws IOException {
        if (awaitsTask()) {
            progress().lastRecords.finishCloseNotify();
        } else if (lifecycle.isDraining() && !encryptor.hasWork()) {
            fire(Event.DRAINED);
            encryptor.failUnflushed();
        }
    }

    /** The transport has been flushed, and has completed some writes or none. */
    public void written(boolean anyCompleted) throws IOException {
        if (anyCompleted && timers != null) {
            timers.noteProgress();
        }
        if (output.failure() != null) {
            fire(Event.WRITE_FAILED, output.failure());
        }
    }

    /** All output is flushed, and no callback is under way. */
    public void turnEnded() throws IOException {
        if (!lifecycle.isOutputOpen()) {
            fire(Event.OUTPUT_FLUSHED, lifecycle.isEstablished() ? null : causeOfClose());
        }
    }

    /** The connection has ended, the loop has unwound, and the filter is released. */
    public void released() {
        Departure departure = progress().departure;
        if (departure == null) {
            return;
        }
        departure.passOnInput();
        if (lifecycle.owesClose()) {
            ctx.close();
        } else if (lifecycle.hasTransportInputEnded() && ctx.channel().isActive()) {
            fireInputShutdown();
        }
        reads.handBack();
        report(Event.OUTPUT_FLUSHED, null);
    }

    /** Whether writing can go on after the peer's close_notify. If it could not under {@code SslHandler}, the peer may be waiting for an answer. */
    public boolean halfCloses() {
        return filter.supportsHalfClose()
                && !(holds(Fact.STAYS_OPEN)
                        && filter instanceof TlsEndpoint tls
                        && EngineSupport.answersCloseUnderSslHandler(tls.engine()));
    }

    /** Why the connection has ended. */
    private Throwable cause() {
        return requireNonNullElseGet(progress().endedBy, ClosedChannelException::new);
    }

    // The lifecycle's questions and actions.

    private void fire(Event event, @Nullable Throwable given, @Nullable ChannelPromise call) throws IOException {
        List<Action> actions = lifecycle.on(event, this::holds);
        Throwable cause = lifecycle.hasInputEnded() || !lifecycle.isOutputOpen() ? noteCause(event, given) : given;
        followTimers();
        for (Action action : actions) {
            perform(action, event, cause, call);
        }
    }

    /** Remembers why the ending began, and logs it once the connection has ended. Returns the cause for this event's actions. */
    private @Nullable Throwable noteCause(Event event, @Nullable Throwable given) {
        Progress ending = progress();
        if (ending.endedBy != null) {
            return ending.endedBy;
        }
        if (ending.trigger == null || event == Event.FAULT || event == Event.TIMEOUT) {
            ending.fault = given;
        }
        ending.trigger = requireNonNullElse(ending.trigger, event);
        if (!lifecycle.hasEnded()) {
            return given;
        }
        ConnectionLog.ended(
                ctx.channel(), ending.trigger.name(), outcomes.peerClose().isSuccess(), ending.fault);
        ending.endedBy = requireNonNullElseGet(given, ClosedChannelException::new);
        encryptor.halt(ending.endedBy);
        socket.outliveInput(false);
        socket.outliveWriteFailure(false);
        return ending.endedBy;
    }

    private boolean holds(Fact fact) {
        return switch (fact) {
            case HALF_CLOSURE_ALLOWED -> policy.get().onPeerClose == PeerClose.HALF_CLOSE || socket.allowsHalfClosure();
            case CLOSE_NOTIFY_REQUIRED -> policy.get().onTruncation == Truncation.RAISE;
            case STAYS_OPEN -> !repliesAfterClose && policy.get().onPeerClose == PeerClose.STAY_OPEN;
            case REPLIES_AFTER_CLOSE -> repliesAfterClose;
            case CUTS_ARE_QUIET -> policy.get().onTruncation == Truncation.IGNORE;
            case CLOSE_ENDS_HANDSHAKE -> policy.get().closesAtOnce;
            case ANSWER_AWAITED -> policy.get().answerMillis > 0;
            case CHANNEL_ACTIVE -> ctx.channel().isActive();
            case DATA_FLUSHED -> encryptor.hasWork();
            case FILTER_HALF_CLOSES -> halfCloses();
            case SOCKET_KEPT_OPEN -> socket.outlivesInput();
            case RESET_WANTED -> LingeringClose.wantsReset(ctx.channel());
            case DATA_UNREAD -> reads.isBehind();
            // A channel whose peer has closed, such as a local one, may deliver its last input after it refuses writes.
            case STILL_READING ->
                ctx.channel().isActive()
                        && (loop.isFilterBusy()
                                || output.hasSocketFailed()
                                || (output.failure() instanceof ClosedChannelException && !lifecycle.isAbandoned()));
            case OUTPUT_SHUT_DOWN -> output.failure() instanceof ChannelOutputShutdownException;
            case ALERT_SENT -> progress().lastRecords.sentAlert();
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
            case KEEP_SOCKET -> socket.outliveInput(true);
            case SEND_ALERT, CANCEL_HANDSHAKE -> sendAlert(action);
            case REPORT_HANDSHAKE -> outcomes.handshakeEnded(null);
            case REPORT_INPUT_END -> reportInputEnd(cause);
            case FIRE_INPUT_SHUTDOWN -> fireInputShutdown();
            case FAIL_ALL -> failAll(event, cause());
            case REPORT_END -> {
                outcomes.handshakeEnded(cause);
                outcomes.inputEnded(cause);
            }
            // As from SslHandler, whose users look inside a DecoderException for a TLS error.
            case FIRE_EXCEPTION ->
                ctx.fireExceptionCaught(cause instanceof SSLException ? new DecoderException(cause) : cause);
            case CLOSE_IF_DUE -> fire(Event.OUTPUT_FLUSHED);
            case PREPARE_TO_LEAVE -> leave(call != null ? call : resultOf(Event.STOP));
            case LEAVE -> requireNonNull(progress().departure).leave(lifecycle.isClosing());
            case LINGER -> linger();
            // A second close cuts the lingering of the first short.
            case CLOSE_TRANSPORT -> ctx.close(progress().done.add(action) ? resultOf(Event.CLOSE) : newPromise());
        }
    }

    private void sendCloseNotify() throws IOException {
        progress().lastRecords.sendCloseNotify(newPromise().addListener(written -> {
            if (written.isSuccess()) {
                resultOf(Event.SHUTDOWN).trySuccess();
                report(Event.CLOSE_NOTIFY_WRITTEN, null);
            } else {
                resultOf(Event.SHUTDOWN).tryFailure(written.cause());
            }
        }));
        progress().done.add(Action.SEND_CLOSE_NOTIFY);
    }

    private void sendAlert(Action kind) {
        try {
            if (kind == Action.SEND_ALERT) {
                progress().lastRecords.sendAlert(loop.hasFilterFailed());
            } else if (!loop.isFilterBusy()) {
                progress().lastRecords.cancelHandshake();
            }
        } catch (Throwable whileSending) {
            if (!whileSending.equals(cause())) {
                cause().addSuppressed(whileSending);
            }
        }
    }

    private void linger() {
        Policy now = policy.get();
        boolean alerted = progress().lastRecords.sentAlert();
        // Only a server lingers after an alert: the client may still be sending, and a reset would destroy the alert.
        boolean resetWouldHarm = alerted
                ? !(filter instanceof TlsEndpoint tls && tls.isClient())
                : encryptor.bytesEncrypted() - answeredUpTo > SURELY_DELIVERED;
        long totalMillis = alerted ? now.lingerMillis : now.patienceMillis;
        if ((resetWouldHarm || now.alwaysLingers)
                && LingeringClose.install(ctx.channel(), now.lingerMillis, totalMillis, outcomes.peerClose())) {
            progress().done.add(Action.LINGER);
        }
    }

    private void reportInputEnd(@Nullable Throwable cause) throws IOException {
        socket.outliveInput(false);
        reads.completeNow();
        boolean ourOwnDoing = cause != null && lifecycle.isAbandoned() && policy.get().failsLikeSslHandler;
        outcomes.inputEnded(ourOwnDoing ? new StacklessClosedChannelException() : cause);
        fire(Event.INPUT_END_REPORTED);
    }

    private void fireInputShutdown() {
        if (progress().done.add(Action.FIRE_INPUT_SHUTDOWN)) {
            ctx.fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
            ctx.fireUserEventTriggered(ChannelInputShutdownReadComplete.INSTANCE);
        }
    }

    private void failAll(Event event, Throwable cause) {
        reads.completeNow();
        outcomes.handshakeEnded(cause);
        failWrites(policy.get().failsLikeSslHandler ? sslHandlersCauseForWrites(cause) : cause);
        resultOf(Event.STOP).tryFailure(cause);
        // SslHandler reports the end of the input only after a fault's exception. REPORT_END follows that.
        if (!policy.get().failsLikeSslHandler || !(event == Event.FAULT || event == Event.PEER_REFUSED)) {
            outcomes.inputEnded(cause);
        }
        reads.resume();
    }

    private void failWrites(Throwable cause) {
        encryptor.fail(cause);
        // A close_notify that is already on its way completes this promise itself.
        if (!progress().done.contains(Action.SEND_CLOSE_NOTIFY) || awaitsTask()) {
            resultOf(Event.SHUTDOWN).tryFailure(cause);
        }
    }

    private Throwable sslHandlersCauseForWrites(Throwable cause) {
        if (progress().departure != null) {
            return new ChannelException("the TLS handler left the pipeline with this write queued");
        }
        return lifecycle.isAbandoned() && !outcomes.handshake().isSuccess() ? refusal(Event.SHUTDOWN) : cause;
    }

    /** What a write fails with once this event has ended the output. */
    private Throwable refusal(Event event) {
        return switch (event == Event.CLOSE && policy.get().failsLikeSslHandler ? Event.SHUTDOWN : event) {
            case SHUTDOWN, STOP -> new SslClosedEngineException("the TLS output has been shut down");
            case PEER_CLOSED -> new SslClosedEngineException("the peer has closed TLS");
            default -> new ClosedChannelException();
        };
    }

    private boolean delivers() {
        return lifecycle.isEstablished()
                && (!lifecycle.isAbandoned()
                        || (policy.get().closesAtOnce && !progress().done.contains(Action.LINGER)));
    }

    private void followTimers() {
        Timers running = timers != null
                ? timers
                : new Timers(ctx, lifecycle, policy, output, cause -> report(Event.TIMEOUT, cause));
        timers = running.follow() ? running : null;
    }

    /** Reports an event from a timer or a listener, which may be outside the loop. */
    private void report(Event event, @Nullable Throwable cause) {
        loop.runFirst(() -> fire(event, cause));
    }

    private Throwable causeOfClose() {
        return errors().causeOfClose(output.failure());
    }

    private ChannelPromise resultOf(Event call) {
        return progress().results.computeIfAbsent(call, key -> newPromise());
    }

    private ChannelPromise newPromise() {
        // With no executor of its own, a promise follows a channel that moves to another event loop.
        return ctx.executor() == ctx.channel().eventLoop()
                ? new DefaultChannelPromise(ctx.channel())
                : ctx.newPromise();
    }

    private Progress progress() {
        if (progress == null) {
            progress = new Progress();
        }
        return progress;
    }

    private TransportErrors errors() {
        if (errors == null) {
            errors = new TransportErrors(ctx, lifecycle, policy.get(), outcomes, socket);
        }
        return errors;
    }
}
