package dev.biopair.internal.tls;

import io.netty.util.ReferenceCountUtil;
import java.util.Arrays;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;

/**
 * What each family of engine can do. An engine belongs to a family only if its class is one that the family's library
 * ships. A wrapper may change anything, so it is {@link #UNKNOWN}, which gets the treatment that is safe for all.
 */
public enum EngineKind {
    JDK(Memory.HEAP, CloseNotify.LEAVES_OUTPUT_OPEN),
    TCNATIVE(Memory.NATIVE, CloseNotify.ANSWERS_UNLESS_GUARDED),
    CONSCRYPT(Memory.NATIVE, CloseNotify.ANSWERS_UNLESS_GUARDED),
    BOUNCY_CASTLE(Memory.HEAP, CloseNotify.ANSWERS),
    UNKNOWN(Memory.HEAP, CloseNotify.UNKNOWN);

    private enum Memory {
        HEAP,
        NATIVE
    }

    /** What an engine does with its own output when it reads the peer's TLS 1.3 close_notify. */
    enum CloseNotify {
        LEAVES_OUTPUT_OPEN,
        /** It closes its output, unless a {@link HalfCloseGuard} keeps it from doing so. */
        ANSWERS_UNLESS_GUARDED,
        ANSWERS,
        UNKNOWN
    }

    /** The JDK reads this property once, and then answers every close_notify. It may have done so before or after us. */
    private static final String JDK_ANSWERS = "jdk.tls.acknowledgeCloseNotify";

    private static final boolean JDK_ANSWERED_AT_START = Boolean.getBoolean(JDK_ANSWERS);

    /** The classes are matched by the end of their names, since this module depends on none of them and they are often shaded. */
    private static final ClassValue<EngineKind> BY_CLASS = new ClassValue<>() {
        @Override
        protected EngineKind computeValue(Class<?> type) {
            String name = type.getName();
            if (name.equals("sun.security.ssl.SSLEngineImpl")) {
                return JDK;
            }
            if (name.matches(".*netty\\.handler\\.ssl\\.(ReferenceCounted)?OpenSslEngine")) {
                return TCNATIVE;
            }
            if (name.matches(
                    ".*(\\.conscrypt\\.(ConscryptEngine|Java8EngineWrapper)|\\.ssl\\.ConscryptAlpnSslEngine\\$\\w+)")) {
                return CONSCRYPT;
            }
            return name.matches(".*(\\.jsse\\.provider\\.ProvSSLEngine\\w*|\\.ssl\\.BouncyCastleAlpnSslEngine)")
                    ? BOUNCY_CASTLE
                    : UNKNOWN;
        }
    };

    private final Memory memory;
    private final CloseNotify closeNotify;

    EngineKind(Memory memory, CloseNotify closeNotify) {
        this.memory = memory;
        this.closeNotify = closeNotify;
    }

    public static EngineKind of(SSLEngine engine) {
        return BY_CLASS.get(NettyEngines.withoutAlpnWrapper(engine).getClass());
    }

    /** Whether it works on direct buffers, and closes without an alert in mid-handshake. */
    boolean isNative() {
        return memory == Memory.NATIVE;
    }

    CloseNotify onCloseNotify() {
        return this == JDK && (JDK_ANSWERED_AT_START || Boolean.getBoolean(JDK_ANSWERS))
                ? CloseNotify.UNKNOWN
                : closeNotify;
    }

    /** Whether it half-closes only with our help, and so does not under {@code SslHandler}. */
    public boolean needsHalfCloseGuard() {
        return closeNotify == CloseNotify.ANSWERS_UNLESS_GUARDED;
    }

    /** Throws if the engine is for datagrams. */
    public static void refuseDtls(SSLEngine engine) {
        if (Arrays.stream(engine.getSupportedProtocols()).anyMatch(protocol -> protocol.startsWith("DTLS"))) {
            throw new IllegalArgumentException("this is a DTLS engine, and only TLS is supported");
        }
    }

    /** Frees the engine's native memory now, without waiting for the garbage collector. */
    public static void release(SSLEngine engine) {
        if (of(engine) == CONSCRYPT) {
            engine.closeOutbound();
            try {
                engine.closeInbound();
            } catch (SSLException ignored) {
                // It can only complain of a missing close_notify, which reading has reported.
            }
        }
        ReferenceCountUtil.release(engine);
    }
}
