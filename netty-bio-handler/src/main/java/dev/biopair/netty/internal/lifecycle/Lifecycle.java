package dev.biopair.netty.internal.lifecycle;

import static dev.biopair.netty.internal.lifecycle.Action.CANCEL_HANDSHAKE;
import static dev.biopair.netty.internal.lifecycle.Action.CLOSE_TRANSPORT;
import static dev.biopair.netty.internal.lifecycle.Action.FAIL_ALL;
import static dev.biopair.netty.internal.lifecycle.Action.FAIL_WRITES;
import static dev.biopair.netty.internal.lifecycle.Action.FIRE_EXCEPTION;
import static dev.biopair.netty.internal.lifecycle.Action.FIRE_INPUT_SHUTDOWN;
import static dev.biopair.netty.internal.lifecycle.Action.HOLD_LATER_WRITES;
import static dev.biopair.netty.internal.lifecycle.Action.KEEP_SOCKET;
import static dev.biopair.netty.internal.lifecycle.Action.LEAVE;
import static dev.biopair.netty.internal.lifecycle.Action.LINGER;
import static dev.biopair.netty.internal.lifecycle.Action.PREPARE_TO_LEAVE;
import static dev.biopair.netty.internal.lifecycle.Action.REFUSE_CALL;
import static dev.biopair.netty.internal.lifecycle.Action.REFUSE_WRITES;
import static dev.biopair.netty.internal.lifecycle.Action.RELEASE_LATER_WRITES;
import static dev.biopair.netty.internal.lifecycle.Action.SEND_ALERT;
import static dev.biopair.netty.internal.lifecycle.Action.SEND_CLOSE_NOTIFY;
import static dev.biopair.netty.internal.lifecycle.Action.SETTLE;
import static dev.biopair.netty.internal.lifecycle.Action.TELL_END;
import static dev.biopair.netty.internal.lifecycle.Action.TELL_HANDSHAKE;
import static dev.biopair.netty.internal.lifecycle.Action.TELL_INPUT_END;

import java.util.List;
import java.util.function.Predicate;

/** The state of one connection. It takes an event, moves on, and says what to do. It does nothing itself. */
public final class Lifecycle {
    enum Phase {
        /** With startTls: writes pass in clear until the first flush. */
        CLEARTEXT,
        /** The channel is not active yet. */
        WAITING,
        HANDSHAKING,
        OPEN,
        RENEGOTIATING,
        /** Failed, closed or out of the pipeline. */
        ENDED
    }

    enum Input {
        OPEN,
        /** The peer's close would end our output too, so it waits unread until our flushed writes have left. */
        CLOSE_HELD,
        /** They have left or are stuck, so it is read now. */
        CLOSE_DUE,
        /** The end is next, and waits until the application has read up to it. */
        END_UNREAD,
        /** The peer sent close_notify. */
        CLOSED,
        /** The transport ended without it. */
        CUT
    }

    enum Output {
        OPEN,
        /** Flushed writes are still leaving, and close_notify follows them. */
        DRAINING,
        NOTIFYING,
        /** close_notify is written. */
        NOTIFIED,
        /** Nothing more can be sent. */
        LOST
    }

    enum Goal {
        NONE,
        /** The handler leaves the pipeline once both directions have ended. */
        STOP,
        /** The channel closes once the output has ended. */
        CLOSE,
        /** The channel closes once the peer has answered our close_notify. */
        AWAIT_ANSWER,
        /** The close has been passed to the transport. */
        CLOSING
    }

    /** {@code abandoned} says that the application has closed, and wants no more input. */
    record State(Phase phase, Input input, Output output, Goal goal, boolean abandoned) {}

    private Phase phase;
    private Input input;
    private Output output;
    private Goal goal;
    private boolean abandoned;

    public Lifecycle(boolean startTls) {
        this(new State(startTls ? Phase.CLEARTEXT : Phase.WAITING, Input.OPEN, Output.OPEN, Goal.NONE, false));
    }

    Lifecycle(State state) {
        phase = state.phase;
        input = state.input;
        output = state.output;
        goal = state.goal;
        abandoned = state.abandoned;
    }

    State state() {
        return new State(phase, input, output, goal, abandoned);
    }

    /** Takes the event, and returns what to do, in order. */
    public List<Action> on(Event event, Predicate<Fact> facts) {
        if (phase == Phase.ENDED) {
            return afterTheEnd(event, facts);
        }
        return switch (event) {
            case FLUSHED -> enter(Phase.WAITING, phase == Phase.CLEARTEXT);
            case CHANNEL_ACTIVE -> enter(Phase.HANDSHAKING, phase == Phase.WAITING);
            case RENEGOTIATION_BEGUN -> enter(Phase.RENEGOTIATING, phase == Phase.OPEN);
            case HANDSHAKE_DONE -> enter(Phase.OPEN, isHandshaking(), TELL_HANDSHAKE);
            case SHUTDOWN -> drain();
            case STOP -> isClosing() || input == Input.CUT ? List.of(REFUSE_CALL) : drainFor(Goal.STOP);
            case DETACH -> List.of(isClosing() ? REFUSE_CALL : PREPARE_TO_LEAVE);
            case CLOSE -> close(facts);
            case ABORT -> abort();
            case DRAINED -> drained(facts);
            case CLOSE_NOTIFY_WRITTEN -> closeNotifyWritten();
            case WRITE_FAILED -> writeFailed(facts);
            case CLOSE_IS_NEXT -> holdClose(facts);
            case CLOSE_WAS_NOT_NEXT -> releaseHeldClose();
            case PEER_CLOSED -> peerClosed(facts);
            case CUT_BETWEEN_RECORDS -> cut(facts.test(Fact.CLOSE_NOTIFY_REQUIRED), facts);
            case CUT_INSIDE_RECORD -> cut(!facts.test(Fact.CUTS_ARE_QUIET), facts);
            case INPUT_END_TOLD -> inputEndTold(facts);
            case SETTLED -> settled(facts);
            case FAULT -> fault(isEstablished() || isHandshaking());
            case PEER_REFUSED -> fault(false);
            case TIMEOUT -> timeout();
            case TRANSPORT_GONE -> isEstablished() ? loseOutput(FAIL_WRITES) : List.of();
            case CHANNEL_CLOSED -> end(FAIL_ALL, SETTLE);
            case LEFT -> end(LEAVE, FAIL_ALL);
        };
    }

    public boolean needs(Timer timer) {
        return phase != Phase.ENDED
                && switch (timer) {
                    case HANDSHAKE -> isHandshaking();
                    case HELD_CLOSE -> goal == Goal.NONE && input == Input.CLOSE_HELD;
                    case PROGRESS, WHOLE_ENDING -> goal == Goal.STOP || goal == Goal.CLOSE;
                    case ANSWER -> goal == Goal.AWAIT_ANSWER;
                };
    }

    public boolean isCleartext() {
        return phase == Phase.CLEARTEXT;
    }

    public boolean awaitsChannel() {
        return phase == Phase.WAITING;
    }

    /** Whether the opening handshake or a renegotiation is under way. */
    public boolean isHandshaking() {
        return phase == Phase.HANDSHAKING || phase == Phase.RENEGOTIATING;
    }

    /** Whether the opening handshake is complete, and the connection has not ended. */
    public boolean isEstablished() {
        return phase == Phase.OPEN || phase == Phase.RENEGOTIATING;
    }

    /** Whether data flows both ways, with no handshake and no ending under way. */
    public boolean isPlainlyOpen() {
        return phase == Phase.OPEN && input == Input.OPEN && output == Output.OPEN && goal == Goal.NONE;
    }

    public boolean hasEnded() {
        return phase == Phase.ENDED;
    }

    public boolean isClosing() {
        return goal != Goal.NONE && goal != Goal.STOP;
    }

    public boolean isOutputOpen() {
        return output == Output.OPEN;
    }

    public boolean hasLostOutput() {
        return output == Output.LOST;
    }

    public boolean isDraining() {
        return output == Output.DRAINING;
    }

    /** Whether flushed writes may be encrypted. A renegotiation may change the peer, so data waits for its checks. */
    public boolean encrypts() {
        return phase == Phase.OPEN && output != Output.LOST;
    }

    /** Whether the peer's end has been sighted, and is not yet told. */
    public boolean isEndNext() {
        return holdsInput() || input == Input.CLOSE_DUE;
    }

    public boolean holdsInput() {
        return input == Input.CLOSE_HELD || input == Input.END_UNREAD;
    }

    public boolean hasInputEnded() {
        return input == Input.CLOSED || input == Input.CUT;
    }

    /** Whether the application has closed. */
    public boolean isAbandoned() {
        return abandoned;
    }

    /** Whether to read unasked: for a handshake, for the peer's close_notify, and so that a peer stuck writing gets to read. */
    public boolean wantsInput() {
        return isHandshaking() || (goal != Goal.NONE && !holdsInput() && !hasInputEnded());
    }

    /** Whether a reset is no news: it is how many peers leave once TLS has ended. */
    public boolean expectsReset() {
        return isClosing() && (input == Input.CLOSED || !(output == Output.OPEN || output == Output.DRAINING));
    }

    private List<Action> enter(Phase next, boolean due, Action... actions) {
        phase = due ? next : phase;
        return due ? List.of(actions) : List.of();
    }

    private List<Action> enter(Input next, Action... actions) {
        input = next;
        return List.of(actions);
    }

    private List<Action> close(Predicate<Fact> facts) {
        abandoned = true;
        // Flushed data is worth the rest of the handshake.
        boolean orderly = isEstablished()
                || (facts.test(Fact.CHANNEL_ACTIVE)
                        && facts.test(Fact.DATA_FLUSHED)
                        && !facts.test(Fact.CLOSE_ENDS_HANDSHAKE));
        if (orderly) {
            return drainFor(Goal.CLOSE);
        }
        goal = Goal.CLOSE;
        return phase == Phase.HANDSHAKING ? end(CANCEL_HANDSHAKE, FAIL_ALL, SETTLE) : end(FAIL_ALL, SETTLE);
    }

    private List<Action> drainFor(Goal next) {
        goal = isClosing() ? goal : next;
        return drain();
    }

    private List<Action> drain() {
        phase = phase == Phase.CLEARTEXT ? Phase.WAITING : phase;
        output = output == Output.OPEN ? Output.DRAINING : output;
        // No more can follow, so what was flushed behind a held close need not wait for it.
        return input == Input.CLOSE_HELD ? List.of(REFUSE_WRITES, RELEASE_LATER_WRITES) : List.of(REFUSE_WRITES);
    }

    private List<Action> drained(Predicate<Fact> facts) {
        if (!isEstablished() || output != Output.DRAINING || facts.test(Fact.DATA_FLUSHED)) {
            return List.of();
        }
        output = Output.NOTIFYING;
        return List.of(SEND_CLOSE_NOTIFY);
    }

    private List<Action> closeNotifyWritten() {
        output = output == Output.NOTIFYING ? Output.NOTIFIED : output;
        return List.of();
    }

    /** What has arrived is read first, be it the rest of a handshake. */
    private List<Action> writeFailed(Predicate<Fact> facts) {
        if (!isEstablished() && !isHandshaking()) {
            return abort();
        }
        goal = isClosing() ? goal : Goal.CLOSE;
        return isEstablished() && !facts.test(Fact.STILL_READING) ? loseOutput(FAIL_WRITES) : loseOutput();
    }

    private List<Action> loseOutput(Action... actions) {
        output = Output.LOST;
        return List.of(actions);
    }

    private List<Action> holdClose(Predicate<Fact> facts) {
        if (!isEstablished() || hasInputEnded() || input == Input.CLOSE_DUE) {
            return List.of();
        }
        if (input != Input.CLOSE_HELD && awaitsApplication(facts)) {
            return enter(Input.END_UNREAD, KEEP_SOCKET);
        }
        boolean writing = output != Output.LOST && facts.test(Fact.DATA_FLUSHED);
        return writing ? enter(Input.CLOSE_HELD, HOLD_LATER_WRITES, KEEP_SOCKET) : enter(Input.CLOSE_DUE);
    }

    private List<Action> releaseHeldClose() {
        return isEndNext() ? enter(Input.OPEN, RELEASE_LATER_WRITES) : List.of();
    }

    private List<Action> peerClosed(Predicate<Fact> facts) {
        if (!isEstablished() || hasInputEnded()) {
            return List.of();
        }
        boolean waits = awaitsApplication(facts);
        Input next = waits ? Input.END_UNREAD : Input.CLOSED;
        Action action = waits ? KEEP_SOCKET : TELL_INPUT_END;
        if (facts.test(Fact.FILTER_HALF_CLOSES)) {
            return input == Input.CLOSE_HELD || input == Input.CLOSE_DUE
                    ? enter(next, RELEASE_LATER_WRITES, action)
                    : enter(next, action);
        }
        if (facts.test(Fact.STAYS_OPEN)) {
            drain();
        }
        return enter(next, REFUSE_WRITES, action);
    }

    private List<Action> cut(boolean strict, Predicate<Fact> facts) {
        if (!isEstablished() || hasInputEnded()) {
            return List.of();
        }
        if (facts.test(Fact.CLOSE_DEFERRED) && !isHandshaking() && awaitsApplication(facts)) {
            return enter(Input.END_UNREAD);
        }
        boolean fault = (strict || goal == Goal.STOP || isHandshaking()) && !abandoned;
        return fault ? fault(true) : enter(Input.CUT, TELL_INPUT_END);
    }

    private boolean awaitsApplication(Predicate<Fact> facts) {
        return goal == Goal.NONE
                && !facts.test(Fact.STAYS_OPEN)
                && facts.test(Fact.CHANNEL_ACTIVE)
                && facts.test(Fact.DATA_UNREAD);
    }

    private List<Action> inputEndTold(Predicate<Fact> facts) {
        if (goal != Goal.NONE || !hasInputEnded()) {
            return List.of();
        }
        if (input == Input.CUT || facts.test(Fact.STAYS_OPEN)) {
            if (!facts.test(Fact.CHANNEL_ACTIVE) || !facts.test(Fact.TRANSPORT_INPUT_ENDED)) {
                return List.of();
            }
            return facts.test(Fact.CLOSE_DEFERRED) ? closeAfterFin() : List.of(FIRE_INPUT_SHUTDOWN);
        }
        if (facts.test(Fact.FILTER_HALF_CLOSES)
                && facts.test(Fact.HALF_CLOSURE_ALLOWED)
                && !facts.test(Fact.CLOSE_DEFERRED)) {
            return List.of(FIRE_INPUT_SHUTDOWN);
        }
        drainFor(Goal.CLOSE);
        return List.of(REFUSE_WRITES, KEEP_SOCKET);
    }

    /** The socket was kept open for what is flushed behind the peer's close_notify, but not behind a cut. */
    private List<Action> closeAfterFin() {
        return input == Input.CUT ? closeTransport(false) : drainFor(Goal.CLOSE);
    }

    private List<Action> settled(Predicate<Fact> facts) {
        if (output == Output.OPEN) {
            return List.of();
        }
        if (goal == Goal.NONE && hasInputEnded() && !facts.test(Fact.STAYS_OPEN)) {
            goal = Goal.CLOSE;
        }
        return switch (goal) {
            case NONE, CLOSING -> List.of();
            case STOP -> output != Output.DRAINING && input == Input.CLOSED ? List.of(PREPARE_TO_LEAVE) : List.of();
            case AWAIT_ANSWER -> output == Output.LOST || hasInputEnded() ? closeTransport(false) : List.of();
            case CLOSE -> closeIfDone(facts);
        };
    }

    private List<Action> closeIfDone(Predicate<Fact> facts) {
        return switch (output) {
            case OPEN, DRAINING, NOTIFYING -> abandoned && facts.test(Fact.RESET_WANTED) ? abort() : List.of();
            case NOTIFIED -> {
                if (!hasInputEnded() && facts.test(Fact.ANSWER_AWAITED)) {
                    goal = Goal.AWAIT_ANSWER;
                    yield List.of();
                }
                yield closeTransport(!hasInputEnded());
            }
            case LOST -> {
                if (!hasInputEnded() && facts.test(Fact.STILL_READING)) {
                    yield List.of();
                }
                yield isEstablished() ? closeTransport(false) : abort();
            }
        };
    }

    private List<Action> timeout() {
        if (needs(Timer.HELD_CLOSE) && !isHandshaking()) {
            // It may be a mere warning, which must not end the connection.
            return enter(Input.CLOSE_DUE);
        }
        return goal == Goal.AWAIT_ANSWER ? closeTransport(true) : abort();
    }

    private List<Action> closeTransport(boolean linger) {
        goal = Goal.CLOSING;
        return linger ? List.of(LINGER, CLOSE_TRANSPORT) : List.of(CLOSE_TRANSPORT);
    }

    /** The goal makes a close from a listener wait until the pipeline has heard everything. */
    private List<Action> fault(boolean alert) {
        goal = Goal.CLOSE;
        return alert ? end(SEND_ALERT, FAIL_ALL, FIRE_EXCEPTION, SETTLE) : end(FAIL_ALL, FIRE_EXCEPTION, SETTLE);
    }

    private List<Action> abort() {
        goal = Goal.CLOSE;
        return end(FAIL_ALL, SETTLE);
    }

    private List<Action> end(Action... actions) {
        phase = Phase.ENDED;
        goal = goal == Goal.AWAIT_ANSWER ? Goal.CLOSE : goal;
        return loseOutput(actions);
    }

    private List<Action> afterTheEnd(Event event, Predicate<Fact> facts) {
        return switch (event) {
            case CLOSE -> isClosing() ? List.of() : closeTransport(false);
            case ABORT -> closeTransport(false);
            case SETTLED -> goal == Goal.CLOSE ? closeTransport(facts.test(Fact.ALERT_SENT)) : List.of();
            case STOP -> isClosing() || input == Input.CUT ? List.of(REFUSE_CALL) : List.of();
            case DETACH -> List.of(REFUSE_CALL);
            // Sending the last alert may itself close the channel, before anyone has been told.
            case CHANNEL_CLOSED -> List.of(TELL_END);
            default -> List.of();
        };
    }
}
