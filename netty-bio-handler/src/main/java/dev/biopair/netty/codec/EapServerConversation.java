package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.CorruptedFrameException;
import java.security.SecureRandom;
import org.jspecify.annotations.Nullable;

/** The server's side: it sends Requests, takes only the Response to the latest, and decides. */
final class EapServerConversation extends EapConversation {
    /** Unpredictable, as RFC 3748 advises. */
    private static final SecureRandom FIRST_IDENTIFIERS = new SecureRandom();

    private int identifier = FIRST_IDENTIFIERS.nextInt(256);

    EapServerConversation(int maxMessageSize, boolean asksIdentity) {
        super(maxMessageSize);
        if (asksIdentity) {
            ourTurn = true;
            due = packet(EapPacket.IDENTITY);
        }
    }

    @Override
    @Nullable
    ByteBuf receive(EapPacket packet) throws EapException {
        if (packet.code() != EapPacket.RESPONSE) {
            throw new CorruptedFrameException("an EAP server got the code " + packet.code() + " (expected: Response)");
        }
        if (ourTurn || (lastSent != null && packet.identifier() != lastSent.identifier())) {
            return null;
        }
        identifier = packet.identifier();
        ourTurn = true;
        if (!started) {
            expect(packet, EapPacket.IDENTITY);
            identity = UTF_8.decode(packet.data().duplicate()).toString();
            started = true;
            due = packet(EapPacket.TLS, (byte) EapPacket.START);
            return null;
        }
        if (packet.type() == EapPacket.NAK) {
            throw new EapException("the peer does not accept EAP-TLS");
        }
        expect(packet, EapPacket.TLS);
        if (denied && !fragments.isSending()) {
            return null;
        }
        if (progress == Progress.HANDSHAKING || fragments.isSending() || fragments.isReceiving()) {
            return receiveTls(packet);
        }
        // Anything but an acknowledgement of our last flight is the peer's alert.
        denied = !packet.isAcknowledgement();
        return denied ? receiveTls(packet) : null;
    }

    @Override
    EapPacket packet(int type, byte... data) {
        return EapPacket.of(EapPacket.REQUEST, (identifier + 1) & 0xff, type, data);
    }

    @Override
    @Nullable
    EapPacket whenIdle() {
        if (denied) {
            outcome = Outcome.FAILURE;
            return lastWord();
        }
        if (progress != Progress.COMPLETE) {
            return null;
        }
        outcome = Outcome.SUCCESS;
        return EapPacket.of(EapPacket.SUCCESS, identifier, 0);
    }

    @Override
    @Nullable
    EapPacket lastWord() {
        // A Failure answers a Response.
        return ourTurn && (started || lastSent != null) ? EapPacket.of(EapPacket.FAILURE, identifier, 0) : null;
    }

    @Override
    boolean isAlertUnderWay(boolean tlsHasData) {
        return started && (tlsHasData || !ourTurn);
    }

    private static void expect(EapPacket packet, int type) {
        if (packet.type() != type) {
            throw new CorruptedFrameException(
                    "an EAP Response has the type " + packet.type() + " (expected: " + type + ")");
        }
    }
}
