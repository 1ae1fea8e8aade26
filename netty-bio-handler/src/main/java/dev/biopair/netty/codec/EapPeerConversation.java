package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.CorruptedFrameException;
import org.jspecify.annotations.Nullable;

/** The peer's side: it answers each Request once, and repeats its answer to a duplicate. */
final class EapPeerConversation extends EapConversation {
    private int identifier = -1;
    private boolean repeated;

    EapPeerConversation(int maxMessageSize, String identity) {
        super(maxMessageSize);
        this.identity = identity;
    }

    @Override
    @Nullable
    ByteBuf receive(EapPacket packet) throws EapException {
        if (packet.code() == EapPacket.RESPONSE) {
            throw new CorruptedFrameException("an EAP peer got a Response");
        }
        if (packet.code() != EapPacket.REQUEST) {
            receiveDecision(packet);
            return null;
        }
        if (ourTurn || packet.identifier() == identifier) {
            repeated = !ourTurn;
            return null;
        }
        identifier = packet.identifier();
        ourTurn = true;
        repeated = false;
        if (packet.type() == EapPacket.NOTIFICATION) {
            due = packet(EapPacket.NOTIFICATION);
        } else if (!started) {
            negotiate(packet);
        } else if (packet.type() == EapPacket.TLS) {
            return receiveTls(packet);
        } else {
            throw new CorruptedFrameException("an EAP Request of type " + packet.type() + " came during EAP-TLS");
        }
        return null;
    }

    private void negotiate(EapPacket request) {
        if (request.type() == EapPacket.IDENTITY) {
            due = packet(EapPacket.IDENTITY, requireNonNull(identity).getBytes(UTF_8));
        } else if (request.type() != EapPacket.TLS) {
            due = packet(EapPacket.NAK, (byte) EapPacket.TLS);
        } else if ((request.flags() & EapPacket.START) != 0) {
            started = true;
        } else {
            throw new CorruptedFrameException("the first EAP-TLS Request is not a Start");
        }
    }

    private void receiveDecision(EapPacket packet) throws EapException {
        if (identifier >= 0 && packet.identifier() != identifier) {
            return;
        }
        if (packet.code() == EapPacket.FAILURE) {
            throw new EapException("the server sent EAP-Failure");
        }
        // Nothing protects this packet, so it counts only once TLS has said the same.
        if (progress == Progress.AWAITING_SUCCESS_BYTE) {
            throw new EapException("EAP-Success came without the success byte of TLS 1.3");
        }
        if (progress == Progress.HANDSHAKING || ourTurn || fragments.isSending() || fragments.isReceiving()) {
            throw new EapException("EAP-Success came before the TLS handshake had ended");
        }
        outcome = denied ? Outcome.FAILURE : Outcome.SUCCESS;
    }

    @Override
    EapPacket packet(int type, byte... data) {
        return EapPacket.of(EapPacket.RESPONSE, identifier, type, data);
    }

    @Override
    @Nullable
    EapPacket whenIdle() {
        return progress == Progress.HANDSHAKING && !denied ? null : acknowledgement();
    }

    @Override
    @Nullable
    EapPacket lastWord() {
        return null;
    }

    @Override
    boolean isAlertUnderWay(boolean tlsHasData) {
        return started && (ourTurn || fragments.isSending());
    }

    @Override
    boolean takeRepeat() {
        boolean result = repeated;
        repeated = false;
        return result;
    }
}
