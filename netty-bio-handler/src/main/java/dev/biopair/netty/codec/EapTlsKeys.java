package dev.biopair.netty.codec;

import dev.biopair.netty.codec.internal.eap.EapPacket;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.util.Arrays;
import javax.net.ssl.ExtendedSSLSession;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/**
 * The keys that EAP-TLS gives to the link layer. They need the key exporter of JDK 25, on the JDK's own engine. Any
 * thread may use an instance.
 */
public final class EapTlsKeys {
    private static final int KEY_SIZE = 64;
    private static final int METHOD_ID_SIZE = 64;
    private static final @Nullable Method EXPORT = findExporter();

    private final byte[] material;
    private final byte @Nullable [] methodId;

    private EapTlsKeys(byte[] material, byte @Nullable [] methodId) {
        this.material = material;
        this.methodId = methodId;
    }

    /** {@return whether this JDK has a key exporter} */
    public static boolean isSupported() {
        return EXPORT != null;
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
        return export(engine, null);
    }

    /** Before TLS 1.3 the Method-Id is the randoms of the two hellos, which no engine tells. */
    static EapTlsKeys export(SSLEngine engine, byte @Nullable [] helloRandoms) throws SSLException {
        if (EXPORT == null) {
            throw new UnsupportedOperationException("EAP-TLS keys need the key exporter of JDK 25, and this is JDK "
                    + Runtime.version().feature());
        }
        SSLSession session = engine.getSession();
        if (!(session instanceof ExtendedSSLSession)) {
            throw noExporter(engine);
        }
        try {
            if (!session.getProtocol().equals("TLSv1.3")) {
                return new EapTlsKeys(
                        (byte[]) EXPORT.invoke(session, "client EAP encryption", null, 2 * KEY_SIZE), helloRandoms);
            }
            byte[] type = {EapPacket.TLS};
            return new EapTlsKeys(
                    (byte[]) EXPORT.invoke(session, "EXPORTER_EAP_TLS_Key_Material", type, 2 * KEY_SIZE),
                    (byte[]) EXPORT.invoke(session, "EXPORTER_EAP_TLS_Method-Id", type, METHOD_ID_SIZE));
        } catch (ReflectiveOperationException e) {
            if (e.getCause() instanceof UnsupportedOperationException) {
                throw noExporter(engine);
            }
            throw new SSLException("the engine did not export the EAP-TLS keys", e.getCause());
        }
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

    private static UnsupportedOperationException noExporter(SSLEngine engine) {
        return new UnsupportedOperationException("EAP-TLS keys need the JDK's own engine, and this is "
                + engine.getClass().getName());
    }

    private static @Nullable Method findExporter() {
        try {
            return ExtendedSSLSession.class.getMethod(
                    "exportKeyingMaterialData", String.class, byte[].class, int.class);
        } catch (NoSuchMethodException beforeJdk25) {
            return null;
        }
    }
}
