package dev.biopair.netty.codec.internal.eap;

import static java.util.Objects.requireNonNull;

import dev.biopair.HelloReader;
import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.CorruptedFrameException;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * One side's rules for EAP-TLS, in which the two sides take turns to send one packet. It does no I/O: it is told what
 * arrived and what TLS has done, and is asked what to send.
 */
public abstract sealed class EapConversation permits EapPeerConversation, EapServerConversation {
    /** How far TLS has come. */
    enum Progress {
        HANDSHAKING,
        /** A TLS 1.3 handshake has ended, and the success byte is not yet written or read. */
        AWAITING_SUCCESS_BYTE,
        COMPLETE
    }

    final EapFragments fragments;
    private final HelloReader hellos = new HelloReader();
    private Progress progress = Progress.HANDSHAKING;
    private boolean decided;
    private boolean denied;
    private boolean ourTurn;
    private boolean started;
    private boolean tlsAnswered;
    private boolean alertSent;
    private @Nullable EapPacket lastSent;

    /** The packet that our turn must be spent on, ahead of any TLS data. */
    private @Nullable EapPacket due;

    EapConversation(int maxMessageSize) {
        fragments = new EapFragments(maxMessageSize);
    }

    /** The name that the peer gave, or null before it has. Any thread may ask. */
    public abstract @Nullable String identity();

    /** Whether a failing side should stay until its last TLS data, an alert, has been delivered. */
    public abstract boolean isAlertUnderWay(boolean tlsHasData);

    /** Whether the other side has repeated itself since the last call, and so has missed our answer. */
    public boolean takeRepeat() {
        return false;
    }

    /** Whether this side is the peer, and so the TLS client. */
    public final boolean isPeer() {
        return this instanceof EapPeerConversation;
    }

    /** The random of the ClientHello, then that of the ServerHello. */
    public final byte[] helloRandoms() {
        byte[] client = requireNonNull(hellos.clientRandom());
        byte[] server = requireNonNull(hellos.serverRandom());
        return ByteBuffer.allocate(client.length + server.length)
                .put(client)
                .put(server)
                .array();
    }

    /** Whether the other side is waiting for us. */
    public final boolean isOurTurn() {
        return ourTurn;
    }

    public final boolean maySendTls() {
        return ourTurn && started && due == null && !decided;
    }

    /** Spends our turn on a piece of a TLS flight. */
    public final EapPacket sendTls(ByteBuf payload, int remaining) {
        hellos.sent(payload);
        alertSent = denied;
        return spendTurn(packet(EapPacket.TLS, fragments.fragment(payload, remaining)));
    }

    /** Spends our turn on a packet with no TLS data, or returns null if the turn is for TLS. */
    public final @Nullable EapPacket sendOther(boolean tlsHasData) {
        EapPacket packet = due != null || tlsHasData ? due : whenIdle();
        return packet == null ? null : spendTurn(packet);
    }

    public final @Nullable EapPacket lastSent() {
        return lastSent;
    }

    public final boolean isDecided() {
        return decided;
    }

    public final boolean hasSucceeded() {
        return decided && !denied;
    }

    /** An undecided conversation goes on to its end, but can no longer succeed. */
    public final void deny() {
        denied |= !decided;
    }

    /** Ends an undecided conversation in failure. Returns the packet that says so, if this side has one. */
    public final @Nullable EapPacket giveUp() {
        EapPacket failure = decided ? null : failurePacket();
        deny();
        decide();
        return failure;
    }

    /** Why RFC 3748 has the packet discarded, or null if it is to be received. Asking changes nothing. */
    abstract @Nullable String objectionTo(EapPacket packet);

    /** Returns the message for TLS that the packet completes, or null. */
    abstract @Nullable ByteBuf receive(EapPacket packet) throws ProtocolException;

    /** A packet for our next turn. */
    abstract EapPacket packet(int type, byte... data);

    /** What to send in our turn when TLS has nothing, or null to wait for TLS. */
    abstract @Nullable EapPacket whenIdle();

    @Nullable
    EapPacket failurePacket() {
        return null;
    }

    final Progress progress() {
        return progress;
    }

    final void reach(Progress next) {
        progress = next;
    }

    /** Whether TLS has taken all that came in this turn, and has written what it had to say. */
    final boolean hasTlsAnswered() {
        return tlsAnswered;
    }

    final void tlsAnswered() {
        tlsAnswered = true;
    }

    /** Whether TLS data has been sent since the conversation was denied. */
    final boolean isAlertSent() {
        return alertSent;
    }

    final boolean isDenied() {
        return denied;
    }

    /** Ends the conversation: in success, unless it was denied. */
    final void decide() {
        decided = true;
    }

    /** Whether EAP-TLS Start has been sent or read. */
    final boolean isStarted() {
        return started;
    }

    final void start() {
        started = true;
    }

    final void beginTurn() {
        ourTurn = true;
        tlsAnswered = false;
    }

    final void sendNext(int type, byte... data) {
        due = packet(type, data);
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
        } else {
            hellos.received(message);
        }
        return message;
    }

    final EapPacket acknowledgement() {
        return packet(EapPacket.TLS, (byte) 0);
    }

    private EapPacket spendTurn(EapPacket packet) {
        ourTurn = false;
        due = null;
        lastSent = packet;
        return packet;
    }
}
