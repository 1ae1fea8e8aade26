package dev.biopair.netty.codec.internal.eap;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.CorruptedFrameException;
import java.net.ProtocolException;
import org.jspecify.annotations.Nullable;

/** The peer's side: it answers each Request once, and repeats its answer to a duplicate. */
public final class EapPeerConversation extends EapConversation {
    private final String identity;
    private int identifier = -1;
    private boolean repeated;

    public EapPeerConversation(int maxMessageSize, String identity) {
        super(maxMessageSize);
        this.identity = identity;
    }

    @Override
    public String identity() {
        return identity;
    }

    @Override
    @Nullable
    ByteBuf receive(EapPacket packet) throws ProtocolException {
        if (packet.code() == EapPacket.RESPONSE) {
            throw new CorruptedFrameException("an EAP peer got a Response");
        }
        if (packet.code() != EapPacket.REQUEST) {
            receiveDecision(packet);
            return null;
        }
        if (isOurTurn() || packet.identifier() == identifier) {
            repeated = !isOurTurn();
            return null;
        }
        identifier = packet.identifier();
        beginTurn();
        repeated = false;
        if (packet.type() == EapPacket.NOTIFICATION) {
            sendNext(EapPacket.NOTIFICATION);
        } else if (!isStarted()) {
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
            sendNext(EapPacket.IDENTITY, identity.getBytes(UTF_8));
        } else if (request.type() != EapPacket.TLS) {
            sendNext(EapPacket.NAK, (byte) EapPacket.TLS);
        } else if ((request.flags() & EapPacket.START) != 0) {
            start();
        } else {
            throw new CorruptedFrameException("the first EAP-TLS Request is not a Start");
        }
    }

    private void receiveDecision(EapPacket packet) throws ProtocolException {
        if (identifier >= 0 && packet.identifier() != identifier) {
            return;
        }
        if (packet.code() == EapPacket.FAILURE) {
            throw new ProtocolException("the server sent EAP-Failure");
        }
        // Anyone can forge EAP-Success, so it counts only once TLS has authenticated the server.
        if (progress() == Progress.AWAITING_SUCCESS_BYTE) {
            throw new ProtocolException("EAP-Success came without the success byte of TLS 1.3");
        }
        if (progress() == Progress.HANDSHAKING || isOurTurn() || fragments.isSending() || fragments.isReceiving()) {
            throw new ProtocolException("EAP-Success came before the TLS handshake had ended");
        }
        decide();
    }

    @Override
    EapPacket packet(int type, byte... data) {
        return EapPacket.of(EapPacket.RESPONSE, identifier, type, data);
    }

    @Override
    @Nullable
    EapPacket whenIdle() {
        return progress() == Progress.HANDSHAKING && !isDenied() ? null : acknowledgement();
    }

    @Override
    public boolean isAlertUnderWay(boolean tlsHasData) {
        return isStarted() && (isOurTurn() || fragments.isSending());
    }

    @Override
    public boolean takeRepeat() {
        boolean result = repeated;
        repeated = false;
        return result;
    }
}
