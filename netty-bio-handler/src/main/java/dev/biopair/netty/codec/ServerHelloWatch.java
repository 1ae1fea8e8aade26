package dev.biopair.netty.codec;

import io.netty.buffer.ByteBuf;
import java.nio.ByteBuffer;

/**
 * Tells from the first bytes of a stream whether a server has chosen TLS 1.3. The engines agree on no way to ask that in
 * mid-handshake, but the cipher suite in the ServerHello shows it.
 */
final class ServerHelloWatch {
    private static final int HANDSHAKE_RECORD = 22;
    private static final int SERVER_HELLO = 2;
    private static final int RECORD_HEADER_SIZE = 5;

    /** After the record header, the message header, the version and the random. */
    private static final int SESSION_ID_OFFSET = RECORD_HEADER_SIZE + 4 + 2 + 32;

    private static final int MAX_SESSION_ID_SIZE = 32;
    private static final int TLS13_SUITE_PREFIX = 0x13;

    private final ByteBuffer start = ByteBuffer.allocate(SESSION_ID_OFFSET + 1 + MAX_SESSION_ID_SIZE + 1);

    /** Looks at the next piece of the stream, without changing it. */
    boolean showsTls13(ByteBuf piece) {
        for (int i = piece.readerIndex(); i < piece.writerIndex() && start.hasRemaining(); i++) {
            start.put(piece.getByte(i));
        }
        int suite = SESSION_ID_OFFSET + 1 + Byte.toUnsignedInt(start.get(SESSION_ID_OFFSET));
        return suite < start.position()
                && start.get(0) == HANDSHAKE_RECORD
                && suite < RECORD_HEADER_SIZE + Short.toUnsignedInt(start.getShort(3))
                && start.get(RECORD_HEADER_SIZE) == SERVER_HELLO
                && start.get(suite) == TLS13_SUITE_PREFIX;
    }
}
