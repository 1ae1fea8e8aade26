package dev.biopair.netty.codec.internal.eap;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.codec.TooLongFrameException;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Splits outgoing EAP-TLS messages and joins incoming ones, by the flags of RFC 5216. */
final class EapFragments {
    private final int maxMessageSize;
    private @Nullable ByteArrayOutputStream partial;
    private long announced = -1;
    private boolean sending;

    EapFragments(int maxMessageSize) {
        this.maxMessageSize = maxMessageSize;
    }

    /** Whether the last fragment sent was not its message's last. */
    boolean isSending() {
        return sending;
    }

    boolean isReceiving() {
        return partial != null;
    }

    /** The flags, the total length on the first of several fragments, and the payload. */
    byte[] fragment(ByteBuf payload, int remaining) {
        boolean withLength = !sending && remaining > 0;
        sending = remaining > 0;
        int size = payload.readableBytes();
        ByteBuffer data = ByteBuffer.allocate(1 + (withLength ? Integer.BYTES : 0) + size);
        data.put((byte) ((withLength ? EapPacket.LENGTH_INCLUDED : 0) | (sending ? EapPacket.MORE_FRAGMENTS : 0)));
        if (withLength) {
            data.putInt(size + remaining);
        }
        payload.readBytes(data);
        return data.array();
    }

    /** Returns the message if this was its last fragment, or else null. Memory grows only with what has arrived. */
    @Nullable
    ByteBuf join(EapPacket packet) {
        int flags = packet.flags();
        ByteBuffer data = packet.data().duplicate().position(1);
        if ((flags & EapPacket.START) != 0) {
            throw new CorruptedFrameException("an EAP-TLS Start came in the middle of the conversation");
        }
        if ((flags & EapPacket.LENGTH_INCLUDED) != 0) {
            readTotal(data);
        }
        if (!data.hasRemaining()) {
            throw new CorruptedFrameException("an empty EAP-TLS packet came where TLS data was due");
        }
        ByteArrayOutputStream message = partial == null ? new ByteArrayOutputStream() : partial;
        long size = (long) message.size() + data.remaining();
        boolean last = (flags & EapPacket.MORE_FRAGMENTS) == 0;
        checkLimit(size);
        if (announced >= 0 && (last ? size != announced : size >= announced)) {
            throw new CorruptedFrameException("an EAP-TLS message announced " + announced + " bytes and has "
                    + (last ? "" : "more than ") + size);
        }
        byte[] fragment = new byte[data.remaining()];
        data.get(fragment);
        message.writeBytes(fragment);
        if (!last) {
            partial = message;
            return null;
        }
        partial = null;
        announced = -1;
        return Unpooled.wrappedBuffer(message.toByteArray());
    }

    private void readTotal(ByteBuffer data) {
        if (data.remaining() < Integer.BYTES) {
            throw new CorruptedFrameException("an EAP-TLS packet ends inside its total length");
        }
        long total = Integer.toUnsignedLong(data.getInt());
        checkLimit(total);
        if (announced >= 0 && total != announced) {
            throw new CorruptedFrameException("the fragments of an EAP-TLS message disagree on its length");
        }
        announced = total;
    }

    private void checkLimit(long size) {
        if (size > maxMessageSize) {
            throw new TooLongFrameException(
                    "an EAP-TLS message needs " + size + " bytes, and maxMessageSize is " + maxMessageSize);
        }
    }
}
