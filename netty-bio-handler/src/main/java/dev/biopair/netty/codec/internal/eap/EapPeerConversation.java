package dev.biopair.netty.codec.internal.eap;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import java.net.ProtocolException;
import org.jspecify.annotations.Nullable;

/** The peer's side: it answers each Request once, and repeats its answer to a duplicate. */
public final class EapPeerConversation extends EapConversation {
    private final String identity;
    private int identifier = -1;
    private boolean repeated;
    private boolean successIndicated;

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
    String objectionTo(EapPacket packet) {
        if (packet.code() == EapPacket.RESPONSE) {
            return "a Response, which is not for a peer";
        }
        if (isOurTurn()) {
            return "a packet that came before the last Request was answered";
        }
        if (packet.code() == EapPacket.REQUEST) {
            return packet.identifier() == identifier ? null : objectionToRequest(packet);
        }
        if (packet.identifier() != identifier) {
            return "a Success or Failure that answers no Response";
        }
        if (packet.code() == EapPacket.SUCCESS) {
            return objectionToSuccess();
        }
        return successIndicated && !isDenied() ? "a Failure after the success byte of TLS 1.3" : null;
    }

    private @Nullable String objectionToRequest(EapPacket request) {
        return switch (request.type()) {
            case 0, EapPacket.NAK -> "a Request of the type " + request.type() + ", which no Request has";
            case EapPacket.NOTIFICATION -> null;
            case EapPacket.TLS -> isStarted() || request.isStart() ? null : "an EAP-TLS Request before the Start";
            default -> isStarted() ? "a Request of the type " + request.type() + " during EAP-TLS" : null;
        };
    }

    /** Anyone can forge EAP-Success, so it counts only once TLS has authenticated the server. */
    private @Nullable String objectionToSuccess() {
        if (isDenied()) {
            return "a Success after TLS had failed";
        }
        if (progress() == Progress.HANDSHAKING || fragments.isSending() || fragments.isReceiving()) {
            return "a Success before the TLS handshake had ended";
        }
        return progress() == Progress.COMPLETE ? null : "a Success without the success byte of TLS 1.3";
    }

    @Override
    @Nullable
    ByteBuf receive(EapPacket packet) throws ProtocolException {
        if (packet.code() == EapPacket.FAILURE && !isDenied()) {
            throw new ProtocolException("the server sent EAP-Failure");
        }
        repeated = packet.code() == EapPacket.REQUEST && packet.identifier() == identifier;
        if (repeated) {
            return null;
        }
        if (packet.code() != EapPacket.REQUEST || (isAlertSent() && !fragments.isSending())) {
            decide();
            return null;
        }
        identifier = packet.identifier();
        beginTurn();
        return answer(packet);
    }

    private @Nullable ByteBuf answer(EapPacket request) {
        if (request.type() == EapPacket.TLS && isStarted()) {
            return receiveTls(request);
        }
        switch (request.type()) {
            case EapPacket.TLS -> start();
            case EapPacket.IDENTITY -> sendNext(EapPacket.IDENTITY, identity.getBytes(UTF_8));
            case EapPacket.NOTIFICATION -> sendNext(EapPacket.NOTIFICATION);
            default -> sendNext(EapPacket.NAK, (byte) EapPacket.TLS);
        }
        return null;
    }

    /** Takes application data, and returns whether it was the success byte that was due. */
    boolean takeSuccessByte(ByteBuf data) {
        if (progress() != Progress.AWAITING_SUCCESS_BYTE
                || data.readableBytes() != 1
                || data.getByte(data.readerIndex()) != 0) {
            return false;
        }
        successIndicated = true;
        reach(Progress.COMPLETE);
        return true;
    }

    @Override
    EapPacket packet(int type, byte... data) {
        return EapPacket.of(EapPacket.RESPONSE, identifier, type, data);
    }

    @Override
    @Nullable
    EapPacket whenIdle() {
        return progress() == Progress.HANDSHAKING && !isDenied() && !hasTlsAnswered() ? null : acknowledgement();
    }

    @Override
    public boolean isAlertUnderWay(boolean tlsHasData) {
        return isStarted() && (isOurTurn() || fragments.isSending() || isAlertSent());
    }

    @Override
    public boolean takeRepeat() {
        boolean result = repeated;
        repeated = false;
        return result;
    }
}
