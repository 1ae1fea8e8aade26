package dev.biopair.netty.codec.internal.eap;

import static java.util.Objects.requireNonNullElse;

import io.netty.buffer.ByteBuf;
import java.net.ProtocolException;
import org.jspecify.annotations.Nullable;

/** Finds the packets in the input, discards those that RFC 3748 says to, and gives the rest to the conversation. */
final class EapReceiver {
    private final EapConversation conversation;
    private final boolean byteStream;
    private final int maxPacketSize;
    private final int maxDiscarded;
    private int discardedInARow;
    private @Nullable String lastObjection;

    EapReceiver(EapConversation conversation, EapSettings settings, boolean onSocket) {
        this.conversation = conversation;
        byteStream = requireNonNullElse(settings.byteStream(), onSocket);
        maxPacketSize = Math.min(settings.maxMessageSize(), 0xffff) + EapPacket.MAX_OVERHEAD;
        maxDiscarded = settings.maxDiscardedPackets();
    }

    /** Reads at most one packet, and returns the message for TLS that it completes, or null. */
    @Nullable
    ByteBuf read(ByteBuf in) throws ProtocolException {
        if (conversation.isDecided()) {
            in.skipBytes(in.readableBytes());
            return null;
        }
        ByteBuf bytes = byteStream ? EapPacket.cutFrom(in, maxPacketSize) : in.readSlice(in.readableBytes());
        if (bytes == null) {
            return null;
        }
        String objection = EapPacket.flawIn(bytes);
        if (objection == null) {
            EapPacket packet = EapPacket.read(bytes);
            objection = conversation.objectionTo(packet);
            if (objection == null) {
                discardedInARow = 0;
                lastObjection = null;
                return conversation.receive(packet);
            }
        }
        lastObjection = objection;
        if (++discardedInARow > maxDiscarded) {
            throw new ProtocolException(
                    "more than " + maxDiscarded + " EAP packets in a row were stray" + discardNote());
        }
        return null;
    }

    /** A clause for an error message, which says why the latest packet was discarded. It is empty if that was not. */
    String discardNote() {
        return lastObjection == null ? "" : "; last discarded: " + lastObjection;
    }
}
