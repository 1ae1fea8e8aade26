package dev.biopair.netty.codec.internal.eap;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import java.net.ProtocolException;
import java.security.SecureRandom;
import org.jspecify.annotations.Nullable;

/** The server's side: it sends Requests, takes only the Response to the latest, and decides. */
public final class EapServerConversation extends EapConversation {
    /** Unpredictable, as RFC 3748 advises. */
    private static final SecureRandom FIRST_IDENTIFIERS = new SecureRandom();

    private int identifier = FIRST_IDENTIFIERS.nextInt(256);
    private volatile @Nullable String identity;

    public EapServerConversation(int maxMessageSize, boolean asksIdentity) {
        super(maxMessageSize);
        if (asksIdentity) {
            beginTurn();
            sendNext(EapPacket.IDENTITY);
        }
    }

    @Override
    public @Nullable String identity() {
        return identity;
    }

    @Override
    @Nullable
    String objectionTo(EapPacket packet) {
        if (packet.code() != EapPacket.RESPONSE) {
            return "the code " + packet.code() + ", which is not for a server";
        }
        EapPacket request = lastSent();
        if (isOurTurn() || (request != null && packet.identifier() != request.identifier())) {
            return "a Response to no outstanding Request";
        }
        // A backend's Identity Request was the authenticator's.
        int expected = request == null ? EapPacket.IDENTITY : request.type();
        boolean mayRefuse = request != null && request.isStart();
        return packet.type() == expected || (packet.type() == EapPacket.NAK && mayRefuse)
                ? null
                : "a Response of the type " + packet.type() + " to a Request of the type " + expected;
    }

    @Override
    @Nullable
    ByteBuf receive(EapPacket packet) throws ProtocolException {
        identifier = packet.identifier();
        beginTurn();
        if (!isStarted()) {
            identity = UTF_8.decode(packet.data().duplicate()).toString();
            start();
            sendNext(EapPacket.TLS, (byte) EapPacket.START);
            return null;
        }
        if (packet.type() == EapPacket.NAK) {
            throw new ProtocolException("the peer does not accept EAP-TLS");
        }
        if (isDenied() && !fragments.isSending()) {
            return null;
        }
        if (progress() == Progress.HANDSHAKING || fragments.isSending() || fragments.isReceiving()) {
            return receiveTls(packet);
        }
        if (packet.isAcknowledgement()) {
            return null;
        }
        // After the handshake, TLS data can only be the peer's alert.
        deny();
        return receiveTls(packet);
    }

    @Override
    EapPacket packet(int type, byte... data) {
        return EapPacket.of(EapPacket.REQUEST, (identifier + 1) & 0xff, type, data);
    }

    @Override
    @Nullable
    EapPacket whenIdle() {
        if (isDenied()) {
            return giveUp();
        }
        if (progress() != Progress.COMPLETE) {
            return progress() == Progress.HANDSHAKING && hasTlsAnswered() ? acknowledgement() : null;
        }
        decide();
        return EapPacket.of(EapPacket.SUCCESS, identifier, 0);
    }

    @Override
    @Nullable
    EapPacket failurePacket() {
        // EAP-Failure may only be sent in answer to a Response.
        return isOurTurn() && (isStarted() || lastSent() != null)
                ? EapPacket.of(EapPacket.FAILURE, identifier, 0)
                : null;
    }

    @Override
    public boolean isAlertUnderWay(boolean tlsHasData) {
        return isStarted() && (tlsHasData || !isOurTurn());
    }
}
