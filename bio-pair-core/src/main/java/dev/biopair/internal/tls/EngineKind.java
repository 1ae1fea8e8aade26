package dev.biopair.internal.tls;

import io.netty.util.ReferenceCountUtil;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;

/** The families of engine that need different care. */
public enum EngineKind {
    /** The JDK's engine, and any unknown one: it gets the treatment that is safe for all. */
    JAVA,
    /** Treated as the JDK's, except that it closes both directions at once. */
    BOUNCY_CASTLE,
    TCNATIVE,
    CONSCRYPT;

    private static final ClassValue<EngineKind> BY_CLASS = new ClassValue<>() {
        @Override
        protected EngineKind computeValue(Class<?> type) {
            // By name, since this module depends on neither library, and both are often shaded.
            if (type.getSimpleName().endsWith("OpenSslEngine")) {
                return TCNATIVE;
            }
            String name = type.getName();
            if (name.contains(".bouncycastle.") || name.contains(".BouncyCastleAlpnSslEngine")) {
                return BOUNCY_CASTLE;
            }
            return name.contains(".conscrypt.") || name.contains(".ConscryptAlpnSslEngine") ? CONSCRYPT : JAVA;
        }
    };

    static EngineKind of(SSLEngine engine) {
        return BY_CLASS.get(engine.getClass());
    }

    boolean isNative() {
        return this == TCNATIVE || this == CONSCRYPT;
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
