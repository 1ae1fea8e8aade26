package dev.biopair;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.biopair.internal.tls.HandshakeMessages;
import dev.biopair.internal.tls.NamedGroups;
import io.netty.buffer.ByteBuf;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Reads what the opening handshake of a connection says in clear. Engines agree on no way to ask for these facts, and some
 * give none of them. Show it the bytes that each direction carries, from the first on, cut anywhere. It only observes: input
 * that is malformed, or not TLS, leaves the facts unknown. Nothing is authenticated until the handshake has succeeded.
 *
 * <p>One thread at a time uses a reader. It keeps no buffer that it is shown, and at most 192 KiB of its own for each
 * direction.
 */
public final class HelloReader {
    private static final int CLIENT_HELLO = 1;
    private static final int SERVER_HELLO = 2;
    private static final int SERVER_KEY_EXCHANGE = 12;
    private static final int SERVER_HELLO_DONE = 14;

    private static final int SERVER_NAME = 0;
    private static final int EXTENDED_MASTER_SECRET = 23;
    private static final int PRE_SHARED_KEY = 41;
    private static final int SUPPORTED_VERSIONS = 43;
    private static final int KEY_SHARE = 51;

    private static final int NAMED_CURVE = 3;
    private static final int RANDOM_LENGTH = 32;

    private final HandshakeMessages sent = new HandshakeMessages();
    private final HandshakeMessages received = new HandshakeMessages();
    private final HandshakeMessages.Listener parser = new Parser();

    private byte @Nullable [] clientRandom;
    private byte @Nullable [] serverRandom;
    private byte[] sessionId = {};
    private @Nullable String serverName;
    private @Nullable String group;
    private boolean tls13;
    private boolean resumed;
    private boolean extendedMasterSecret;

    /** Makes a reader for one connection. */
    public HelloReader() {}

    /**
     * Reads the next bytes that this end has sent.
     *
     * @param bytes stays the caller's, with its indices unchanged
     */
    public void sent(ByteBuf bytes) {
        sent.add(bytes, parser);
    }

    /**
     * Reads the next bytes that this end has received.
     *
     * @param bytes stays the caller's, with its indices unchanged
     */
    public void received(ByteBuf bytes) {
        received.add(bytes, parser);
    }

    /** {@return whether the server has chosen TLS 1.3} */
    public boolean isTls13() {
        return tls13;
    }

    /** {@return whether the handshake resumes a session} Under TLS 1.2 that is certain only once the server's first flight is read. */
    public boolean isResumed() {
        return resumed;
    }

    /** {@return a copy of the 32 random bytes of the ClientHello, or null if none has been read} */
    public byte @Nullable [] clientRandom() {
        return clientRandom == null ? null : clientRandom.clone();
    }

    /** {@return a copy of the 32 random bytes of the ServerHello, or null if none has been read} */
    public byte @Nullable [] serverRandom() {
        return serverRandom == null ? null : serverRandom.clone();
    }

    /** {@return a copy of the session id in the last hello that was read, which may be empty} */
    public byte[] sessionId() {
        return sessionId.clone();
    }

    /** {@return the name that the client has asked for by SNI, one char for each byte, or null} */
    public @Nullable String serverName() {
        return serverName;
    }

    /**
     * Adds all that the hellos have shown to a session. Call it once the handshake has succeeded.
     *
     * @param session gets the server name, the group, and whether it is resumed and has the extended master secret
     * @return that builder
     */
    public TlsSession.Builder describe(TlsSession.Builder session) {
        return session.serverName(serverName)
                .keyExchangeGroup(group)
                .resumed(resumed)
                .extendedMasterSecret(tls13 || extendedMasterSecret);
    }

    private final class Parser implements HandshakeMessages.Listener {
        @Override
        public int bytesWanted(int type) {
            return type == CLIENT_HELLO || type == SERVER_HELLO
                    ? Integer.MAX_VALUE
                    : type == SERVER_KEY_EXCHANGE ? 3 : 0;
        }

        @Override
        public boolean changesCipher() {
            return !tls13;
        }

        @Override
        public void onMessage(int type, ByteBuffer body) {
            try {
                switch (type) {
                    case CLIENT_HELLO -> readClientHello(body);
                    case SERVER_HELLO -> readServerHello(body);
                    case SERVER_KEY_EXCHANGE ->
                        group = body.get() == NAMED_CURVE ? NamedGroups.name(body.getChar()) : null;
                    // Under TLS 1.2, only a full handshake has this message.
                    case SERVER_HELLO_DONE -> resumed = false;
                    default -> {}
                }
            } catch (BufferUnderflowException malformed) {
                // The engine refuses such a message, and its error is the one to report.
            }
        }

        private void readClientHello(ByteBuffer hello) {
            clientRandom = readStart(hello);
            vector(hello, 2); // cipher suites
            vector(hello, 1); // compression methods
            ByteBuffer names = extensions(hello).get(SERVER_NAME);
            serverName = null;
            for (ByteBuffer list = names == null ? ByteBuffer.allocate(0) : vector(names, 2);
                    list.hasRemaining() && serverName == null; ) {
                boolean isHostName = list.get() == 0;
                ByteBuffer name = vector(list, 2);
                // Most connections ask for the same few names, which they can then share.
                serverName = isHostName ? ISO_8859_1.decode(name).toString().intern() : null;
            }
        }

        /** A HelloRetryRequest has this type too. The real ServerHello then follows, and replaces what it said. */
        private void readServerHello(ByteBuffer hello) {
            serverRandom = readStart(hello);
            hello.getChar(); // cipher suite
            hello.get(); // compression method
            Map<Integer, ByteBuffer> extensions = extensions(hello);
            tls13 = extensions.containsKey(SUPPORTED_VERSIONS);
            resumed = !tls13 || extensions.containsKey(PRE_SHARED_KEY);
            extendedMasterSecret = extensions.containsKey(EXTENDED_MASTER_SECRET);
            ByteBuffer share = extensions.get(KEY_SHARE);
            group = share == null ? null : NamedGroups.name(share.getChar());
        }

        /** Reads the version, the random and the session id, and returns the random. */
        private byte[] readStart(ByteBuffer hello) {
            byte[] random = new byte[RANDOM_LENGTH];
            hello.getChar();
            ByteBuffer id = vector(hello.get(random), 1);
            sessionId = new byte[id.remaining()];
            id.get(sessionId);
            return random;
        }

        private static Map<Integer, ByteBuffer> extensions(ByteBuffer hello) {
            Map<Integer, ByteBuffer> found = new HashMap<>();
            for (ByteBuffer list = hello.hasRemaining() ? vector(hello, 2) : hello; list.hasRemaining(); ) {
                found.putIfAbsent((int) list.getChar(), vector(list, 2));
            }
            return found;
        }

        /** Reads a length of one or two bytes, and then that many bytes. */
        private static ByteBuffer vector(ByteBuffer in, int lengthBytes) {
            int length = lengthBytes == 1 ? Byte.toUnsignedInt(in.get()) : in.getChar();
            if (length > in.remaining()) {
                throw new BufferUnderflowException();
            }
            ByteBuffer content = in.slice(in.position(), length);
            in.position(in.position() + length);
            return content;
        }
    }
}
