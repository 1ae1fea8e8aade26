package dev.biopair.netty.internal.ending;

import static dev.biopair.netty.internal.ending.Action.CANCEL_HANDSHAKE;
import static dev.biopair.netty.internal.ending.Action.CLOSE_IF_DUE;
import static dev.biopair.netty.internal.ending.Action.CLOSE_TRANSPORT;
import static dev.biopair.netty.internal.ending.Action.FAIL_ALL;
import static dev.biopair.netty.internal.ending.Action.FAIL_WRITES;
import static dev.biopair.netty.internal.ending.Action.FIRE_EXCEPTION;
import static dev.biopair.netty.internal.ending.Action.FIRE_INPUT_SHUTDOWN;
import static dev.biopair.netty.internal.ending.Action.HOLD_LATER_WRITES;
import static dev.biopair.netty.internal.ending.Action.KEEP_SOCKET;
import static dev.biopair.netty.internal.ending.Action.LEAVE;
import static dev.biopair.netty.internal.ending.Action.LINGER;
import static dev.biopair.netty.internal.ending.Action.PREPARE_TO_LEAVE;
import static dev.biopair.netty.internal.ending.Action.REFUSE_CALL;
import static dev.biopair.netty.internal.ending.Action.REFUSE_WRITES;
import static dev.biopair.netty.internal.ending.Action.RELEASE_LATER_WRITES;
import static dev.biopair.netty.internal.ending.Action.REPORT_END;
import static dev.biopair.netty.internal.ending.Action.REPORT_HANDSHAKE;
import static dev.biopair.netty.internal.ending.Action.REPORT_INPUT_END;
import static dev.biopair.netty.internal.ending.Action.SEND_ALERT;
import static dev.biopair.netty.internal.ending.Action.SEND_CLOSE_NOTIFY;

import java.util.List;
import java.util.function.Predicate;

/**
 * The state of one connection, and every decision about how it ends.
 *
 * <h2>How it is used</h2>
 *
 * <p>This class does nothing itself. {@link Ending} gives it an {@link Event}, such as "the application called close()". It
 * may ask for a {@link Fact} that lives elsewhere, such as an option or whether writes are queued. Then it changes its
 * state and returns a list of {@link Action}s, which {@code Ending} carries out in order. The state has changed before any
 * action runs, so a listener that calls the handler again finds the new state. An open connection moves data without any
 * event.
 *
 * <h2>The state</h2>
 *
 * <p>The two directions of TLS end separately, so the state has parts that move independently:
 *
 * <ul>
 *   <li>{@link Phase} says how far the handshake has come. {@code ENDED} is final: the filter is released, and every
 *       promise is complete.
 *   <li>{@link Input} says how the peer's data has ended. Only close_notify is a clean end. Four of its values are for an
 *       end that has arrived and must wait, either for our own writes or for the application to read up to it.
 *   <li>{@link Output} says how far our own close_notify has come. It only moves forward, and close_notify is sent only
 *       once every flushed write is encrypted.
 *   <li>{@link Transport} says whether the socket beneath has ended its input. That can be long before TLS notices, since
 *       records may still wait in the pair.
 *   <li>{@link Goal} says what happens once the directions have ended: nothing, leaving the pipeline, or closing the channel.
 * </ul>
 *
 * <h2>A close(), step by step</h2>
 *
 * <ol>
 *   <li>{@code CLOSE} sets the goal to {@code CLOSE} and the output to {@code DRAINING}, and later writes are refused.
 *   <li>The pump encrypts what was flushed and reports {@code DRAINED}. The output is {@code NOTIFYING}, and close_notify is
 *       sent.
 *   <li>The transport writes it: {@code CLOSE_NOTIFY_WRITTEN}. The output is {@code NOTIFIED}.
 *   <li>The pump's turn ends with {@code OUTPUT_FLUSHED}, which is when every goal is looked at. This one is met, so the
 *       socket lingers and closes, and the goal is {@code CLOSING}.
 *   <li>{@code CHANNEL_CLOSED} ends the phase, and fails whatever promise is still open.
 * </ol>
 *
 * <p>A peer can stall any of these steps. So in each state that waits for the peer, {@link #needs} names a {@link Timer},
 * whose {@code TIMEOUT} ends the wait. {@code LifecycleTest} walks every reachable state to prove that, and the rules above.
 */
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
        /** The same, but it waits for writes that are still to come, until they end or pause. */
        REPLY_AWAITED,
        /** Those writes have left or are stuck, so the peer's close is read now. */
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

    enum Transport {
        OPEN,
        INPUT_ENDED,
        /** Its input has ended, and it would have closed itself had we not kept it open. So we must close it. */
        CLOSE_OWED
    }

    /** {@code abandoned} says that the application has closed, and wants no more input. */
    record State(Phase phase, Input input, Output output, Transport transport, Goal goal, boolean abandoned) {}

    private Phase phase;
    private Input input;
    private Output output;
    private Transport transport;
    private Goal goal;
    private boolean abandoned;

    public Lifecycle(boolean startTls) {
        this(new State(
                startTls ? Phase.CLEARTEXT : Phase.WAITING, Input.OPEN, Output.OPEN, Transport.OPEN, Goal.NONE, false));
    }

    Lifecycle(State state) {
        phase = state.phase;
        input = state.input;
        output = state.output;
        transport = state.transport;
        goal = state.goal;
        abandoned = state.abandoned;
    }

    State state() {
        return new State(phase, input, output, transport, goal, abandoned);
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
            case HANDSHAKE_DONE -> enter(Phase.OPEN, isHandshaking(), REPORT_HANDSHAKE);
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
            case INPUT_END_REPORTED -> inputEndReported(facts);
            case OUTPUT_FLUSHED -> pursueGoal(facts);
            case FAULT -> fault(isEstablished() || isHandshaking());
            case PEER_REFUSED -> fault(false);
            case TIMEOUT -> timeout();
            case TRANSPORT_INPUT_ENDED -> transportInputEnded(facts);
            case TRANSPORT_GONE -> transportGone();
            case CHANNEL_CLOSED -> end(FAIL_ALL, CLOSE_IF_DUE);
            case LEFT -> end(LEAVE, FAIL_ALL);
        };
    }

    public boolean needs(Timer timer) {
        return phase != Phase.ENDED
                && switch (timer) {
                    case HANDSHAKE -> isHandshaking();
                    case HELD_CLOSE -> goal == Goal.NONE && input == Input.CLOSE_HELD;
                    case REPLY -> goal == Goal.NONE && input == Input.REPLY_AWAITED;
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

    boolean hasBegun() {
        return phase != Phase.CLEARTEXT && phase != Phase.WAITING;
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

    /** Whether the peer's end has arrived, and the application has not yet heard of it. */
    public boolean isEndNext() {
        return holdsInput() || input == Input.CLOSE_DUE;
    }

    public boolean holdsInput() {
        return input == Input.CLOSE_HELD || input == Input.REPLY_AWAITED || input == Input.END_UNREAD;
    }

    public boolean hasInputEnded() {
        return input == Input.CLOSED || input == Input.CUT;
    }

    /** Whether the transport will give no more. Some of what it gave may still be unread. */
    public boolean hasTransportInputEnded() {
        return transport != Transport.OPEN;
    }

    boolean owesClose() {
        return transport == Transport.CLOSE_OWED;
    }

    /** Whether input is worthless now. What follows the peer's close_notify is otherwise kept, for a {@code stop()}. */
    public boolean discardsInput() {
        return hasEnded() || (hasInputEnded() && isClosing());
    }

    /** Whether input cannot go to the filter now, and so counts as held. */
    public boolean defersInput() {
        return isCleartext() || holdsInput() || hasInputEnded();
    }

    /** Whether the application has closed. */
    public boolean isAbandoned() {
        return abandoned;
    }

    /** Whether to read unasked: for a handshake, for the peer's close_notify, and so that a peer stuck writing gets to read. */
    public boolean wantsInput() {
        return transport == Transport.OPEN
                && (isHandshaking() || (goal != Goal.NONE && !holdsInput() && !hasInputEnded()));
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
        return phase == Phase.HANDSHAKING ? end(CANCEL_HANDSHAKE, FAIL_ALL, CLOSE_IF_DUE) : end(FAIL_ALL, CLOSE_IF_DUE);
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

    /** Input that has already arrived is read before the close, even if it is the rest of a handshake. */
    private List<Action> writeFailed(Predicate<Fact> facts) {
        if (!isEstablished() && !isHandshaking()) {
            return abort();
        }
        if (isEstablished() && goal != Goal.STOP && facts.test(Fact.OUTPUT_SHUT_DOWN)) {
            // That is a half-close, so reading goes on.
            return loseOutput(FAIL_WRITES);
        }
        goal = isClosing() ? goal : Goal.CLOSE;
        return isEstablished() && !facts.test(Fact.STILL_READING) ? loseOutput(FAIL_WRITES) : loseOutput();
    }

    private List<Action> transportInputEnded(Predicate<Fact> facts) {
        if (transport == Transport.OPEN) {
            transport = facts.test(Fact.SOCKET_KEPT_OPEN) ? Transport.CLOSE_OWED : Transport.INPUT_ENDED;
        }
        // If close_notify came earlier and left the channel open, this is what the application was waiting for.
        return facts.test(Fact.STAYS_OPEN) ? inputEndReported(facts) : List.of();
    }

    private List<Action> transportGone() {
        transport = transport == Transport.OPEN ? Transport.INPUT_ENDED : transport;
        return isEstablished() ? loseOutput(FAIL_WRITES) : List.of();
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
        // Most peers that have ended TCP too have closed. Under TLS 1.3 the record may be data, which must not wait.
        if (output == Output.OPEN
                && transport == Transport.OPEN
                && input != Input.CLOSE_HELD
                && facts.test(Fact.REPLIES_AFTER_CLOSE)
                && !facts.test(Fact.FILTER_HALF_CLOSES)) {
            return enter(Input.REPLY_AWAITED, KEEP_SOCKET);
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
        Action action = waits ? KEEP_SOCKET : REPORT_INPUT_END;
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
        if (owesClose() && !isHandshaking() && awaitsApplication(facts)) {
            return enter(Input.END_UNREAD);
        }
        boolean fault = (strict || goal == Goal.STOP || isHandshaking()) && !abandoned;
        return fault ? fault(true) : enter(Input.CUT, REPORT_INPUT_END);
    }

    private boolean awaitsApplication(Predicate<Fact> facts) {
        return goal == Goal.NONE
                && !facts.test(Fact.STAYS_OPEN)
                && facts.test(Fact.CHANNEL_ACTIVE)
                && facts.test(Fact.DATA_UNREAD);
    }

    private List<Action> inputEndReported(Predicate<Fact> facts) {
        if (goal != Goal.NONE || !hasInputEnded()) {
            return List.of();
        }
        if (input == Input.CUT || facts.test(Fact.STAYS_OPEN)) {
            if (!facts.test(Fact.CHANNEL_ACTIVE) || transport == Transport.OPEN) {
                return List.of();
            }
            return owesClose() ? closeAfterFin() : List.of(FIRE_INPUT_SHUTDOWN);
        }
        boolean halfCloses = facts.test(Fact.FILTER_HALF_CLOSES) && facts.test(Fact.HALF_CLOSURE_ALLOWED);
        // An answer that the application has not asked for would pass a reply that is cut short off as whole.
        if ((halfCloses || facts.test(Fact.REPLIES_AFTER_CLOSE)) && !owesClose()) {
            return List.of(FIRE_INPUT_SHUTDOWN);
        }
        drainFor(Goal.CLOSE);
        return List.of(REFUSE_WRITES, KEEP_SOCKET);
    }

    /** The socket was kept open for what is flushed behind the peer's close_notify, but not behind a cut. */
    private List<Action> closeAfterFin() {
        return input == Input.CUT ? closeTransport(false) : drainFor(Goal.CLOSE);
    }

    private List<Action> pursueGoal(Predicate<Fact> facts) {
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
        if ((needs(Timer.HELD_CLOSE) || needs(Timer.REPLY)) && !isHandshaking()) {
            // The held record may be a mere warning, which must not end the connection.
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
        return alert
                ? end(SEND_ALERT, FAIL_ALL, FIRE_EXCEPTION, REPORT_END, CLOSE_IF_DUE)
                : end(FAIL_ALL, FIRE_EXCEPTION, REPORT_END, CLOSE_IF_DUE);
    }

    private List<Action> abort() {
        goal = Goal.CLOSE;
        return end(FAIL_ALL, CLOSE_IF_DUE);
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
            case OUTPUT_FLUSHED -> goal == Goal.CLOSE ? closeTransport(facts.test(Fact.ALERT_SENT)) : List.of();
            case STOP -> isClosing() || input == Input.CUT ? List.of(REFUSE_CALL) : List.of();
            case DETACH -> List.of(REFUSE_CALL);
            // Sending the last alert may itself close the channel, before the futures have been failed.
            case CHANNEL_CLOSED -> List.of(REPORT_END);
            default -> List.of();
        };
    }
}
