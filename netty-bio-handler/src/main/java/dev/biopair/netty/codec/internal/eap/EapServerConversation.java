package dev.biopair.netty.codec.internal.eap;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.CorruptedFrameException;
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
    ByteBuf receive(EapPacket packet) throws ProtocolException {
        if (packet.code() != EapPacket.RESPONSE) {
            throw new CorruptedFrameException("an EAP server got the code " + packet.code() + " (expected: Response)");
        }
        if (isOurTurn()
                || (lastSent() != null && packet.identifier() != lastSent().identifier())) {
            return null;
        }
        identifier = packet.identifier();
        beginTurn();
        if (!isStarted()) {
            expect(packet, EapPacket.IDENTITY);
            identity = UTF_8.decode(packet.data().duplicate()).toString();
            start();
            sendNext(EapPacket.TLS, (byte) EapPacket.START);
            return null;
        }
        if (packet.type() == EapPacket.NAK) {
            throw new ProtocolException("the peer does not accept EAP-TLS");
        }
        expect(packet, EapPacket.TLS);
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
            return null;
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

    private static void expect(EapPacket packet, int type) {
        if (packet.type() != type) {
            throw new CorruptedFrameException(
                    "an EAP Response has the type " + packet.type() + " (expected: " + type + ")");
        }
    }
}
