package dev.biopair.netty.codec;

import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.CorruptedFrameException;
import org.jspecify.annotations.Nullable;

/**
 * One side's part in the lock step of EAP-TLS, with no I/O. It is told what arrived and what TLS has done, and is asked
 * what to send.
 */
abstract class EapConversation {
    /** How far TLS has come. */
    enum Progress {
        HANDSHAKING,
        /** A TLS 1.3 handshake has ended, and the success byte is not yet written or read. */
        AWAITING_SUCCESS_BYTE,
        COMPLETE
    }

    enum Outcome {
        UNDECIDED,
        SUCCESS,
        FAILURE
    }

    final EapFragments fragments;
    Progress progress = Progress.HANDSHAKING;
    Outcome outcome = Outcome.UNDECIDED;

    /** Whether this side is ending the conversation, and so can no longer succeed. */
    boolean denied;

    /** Whether the other side is waiting for us. */
    boolean ourTurn;

    /** Whether EAP-TLS Start has been sent or read. */
    boolean started;

    /** What we last sent in our turn. */
    @Nullable
    EapPacket lastSent;

    @Nullable
    String identity;

    /** The packet that our turn must be spent on, ahead of any TLS data. */
    @Nullable
    EapPacket due;

    EapConversation(int maxMessageSize) {
        fragments = new EapFragments(maxMessageSize);
    }

    /** Returns a whole message for TLS, or null. */
    abstract @Nullable ByteBuf receive(EapPacket packet) throws EapException;

    /** A packet for our next turn. */
    abstract EapPacket packet(int type, byte... data);

    /** What to send in our turn when TLS has nothing, or null to wait for TLS. */
    abstract @Nullable EapPacket whenIdle();

    /** The packet that ends a failed conversation, if this side has one. */
    abstract @Nullable EapPacket lastWord();

    /** Whether a failing side should stay until its last TLS data, an alert, has been delivered. */
    abstract boolean isAlertUnderWay(boolean tlsHasData);

    /** Whether the other side has repeated itself since the last call, and so has missed our answer. */
    boolean takeRepeat() {
        return false;
    }

    final boolean maySendTls() {
        return ourTurn && started && due == null && outcome == Outcome.UNDECIDED;
    }

    final EapPacket spendTurn(EapPacket packet) {
        ourTurn = false;
        due = null;
        lastSent = packet;
        return packet;
    }

    final @Nullable ByteBuf receiveTls(EapPacket packet) {
        if (fragments.isSending()) {
            if (!packet.isAcknowledgement()) {
                throw new CorruptedFrameException("EAP-TLS data came where a fragment's acknowledgement was due");
            }
            return null;
        }
        ByteBuf message = fragments.join(packet);
        if (message == null) {
            due = acknowledgement();
        }
        return message;
    }

    final EapPacket acknowledgement() {
        return packet(EapPacket.TLS, (byte) 0);
    }
}
