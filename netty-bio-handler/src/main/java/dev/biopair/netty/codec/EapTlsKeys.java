package dev.biopair.netty.codec;

import dev.biopair.TlsFilter;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.internal.eap.EapPacket;
import java.nio.ByteBuffer;
import java.util.Arrays;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/**
 * The keys that EAP-TLS gives to the link layer. They need an engine with a key exporter: Conscrypt, or the JDK's from
 * JDK 25 on. Any thread may use an instance.
 */
public final class EapTlsKeys {
    private static final int KEY_SIZE = 64;
    private static final int METHOD_ID_SIZE = 64;
    /** As {@link BioPairHandler#exportKeyingMaterial}. */
    interface Exporter {
        byte[] export(String label, byte @Nullable [] context, int length) throws SSLException;
    }

    private final byte[] material;
    private final byte @Nullable [] methodId;

    private EapTlsKeys(byte[] material, byte @Nullable [] methodId) {
        this.material = material;
        this.methodId = methodId;
    }

    /** {@return whether this JDK's own engine has a key exporter} Conscrypt has one on any JDK. */
    public static boolean isSupported() {
        return Runtime.version().feature() >= 25;
    }

    /**
     * Derives the keys. Call it on the event loop, once {@link EapTlsCodec#resultFuture()} has succeeded. Prefer
     * {@link EapTlsCodec#exportKeys()}, which also knows the Session-Id under TLS 1.2.
     *
     * @param engine the TLS handler's; stays its own
     * @return the keys, which are the same on both sides
     * @throws UnsupportedOperationException if the JDK or the engine cannot export keys
     * @throws SSLException if the engine refuses, as before the handshake
     */
    public static EapTlsKeys export(SSLEngine engine) throws SSLException {
        return export(
                (label, context, length) -> TlsFilter.exportKeyingMaterial(engine, label, context, length),
                engine.getSession().getProtocol(),
                null);
    }

    /** Before TLS 1.3 the Method-Id is the randoms of the two hellos, which no engine gives. */
    static EapTlsKeys export(Exporter exporter, String protocol, byte @Nullable [] helloRandoms) throws SSLException {
        if (!protocol.equals("TLSv1.3")) {
            return new EapTlsKeys(exporter.export("client EAP encryption", null, 2 * KEY_SIZE), helloRandoms);
        }
        byte[] type = {EapPacket.TLS};
        return new EapTlsKeys(
                exporter.export("EXPORTER_EAP_TLS_Key_Material", type, 2 * KEY_SIZE),
                exporter.export("EXPORTER_EAP_TLS_Method-Id", type, METHOD_ID_SIZE));
    }

    /** {@return a copy of the Master Session Key, 64 bytes} */
    public byte[] msk() {
        return Arrays.copyOf(material, KEY_SIZE);
    }

    /** {@return a copy of the Extended Master Session Key, 64 bytes} */
    public byte[] emsk() {
        return Arrays.copyOfRange(material, KEY_SIZE, 2 * KEY_SIZE);
    }

    /**
     * {@return a copy of the Session-Id, 65 bytes} It names these keys, as RADIUS's EAP-Key-Name does, and is no secret.
     *
     * @throws IllegalStateException under TLS 1.2, unless the keys are from {@link EapTlsCodec#exportKeys()}
     */
    public byte[] sessionId() {
        if (methodId == null) {
            throw new IllegalStateException("under TLS 1.2, only EapTlsCodec.exportKeys() gives the Session-Id");
        }
        return ByteBuffer.allocate(1 + methodId.length)
                .put((byte) EapPacket.TLS)
                .put(methodId)
                .array();
    }
}
