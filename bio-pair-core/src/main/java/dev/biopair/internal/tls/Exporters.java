package dev.biopair.internal.tls;

import java.lang.reflect.Method;
import java.util.Objects;
import java.util.Optional;
import javax.net.ssl.ExtendedSSLSession;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/** Calls an engine's public key exporter. By reflection, since this module is built for JDK 17 and without Conscrypt. */
public final class Exporters {
    private static final String ABLE = "keys can be exported on Conscrypt, and on the JDK's own engine from JDK 25 on";

    private static final Optional<Method> OF_JDK =
            find(ExtendedSSLSession.class, "exportKeyingMaterialData", String.class, byte[].class, int.class);

    private static final ClassValue<Optional<Method>> OF_CONSCRYPT = new ClassValue<>() {
        @Override
        protected Optional<Method> computeValue(Class<?> engineType) {
            try {
                Class<?> conscrypt =
                        Class.forName(engineType.getPackageName() + ".Conscrypt", false, engineType.getClassLoader());
                return find(conscrypt, "exportKeyingMaterial", SSLEngine.class, String.class, byte[].class, int.class);
            } catch (ClassNotFoundException insideAWrapper) {
                return Optional.empty();
            }
        }
    };

    private Exporters() {}

    public static byte[] export(SSLEngine engine, String label, byte @Nullable [] context, int length)
            throws SSLException {
        if (label.isEmpty() || length < 1) {
            throw new IllegalArgumentException("an export needs a label, and a length of at least 1");
        }
        if (EngineKind.of(engine) == EngineKind.CONSCRYPT) {
            SSLEngine own = NettyEngines.withoutAlpnWrapper(engine);
            return call(
                    OF_CONSCRYPT.get(own.getClass()).orElseThrow(() -> unsupported(engine)),
                    null,
                    own,
                    label,
                    context,
                    length);
        }
        SSLSession session = engine.getSession();
        if (!hasJdkExporter(session)) {
            throw unsupported(engine);
        }
        byte[] keys = fromJdk(session, label, context, length);
        if (!session.getProtocol().equals("TLSv1.3")) {
            // Afterwards, since the randoms never change back: if they are ours now, they were ours for the export too.
            SharedRandoms.requireOwn(engine, session);
        }
        return keys;
    }

    static boolean jdkExports() {
        return OF_JDK.isPresent();
    }

    /** It goes by the session, so that the JDK's engine exports from inside any wrapper. */
    static boolean hasJdkExporter(@Nullable SSLSession session) {
        return jdkExports()
                && session != null
                && session.getClass().getName().equals("sun.security.ssl.SSLSessionImpl");
    }

    static byte[] fromJdk(SSLSession session, String label, byte @Nullable [] context, int length) throws SSLException {
        return call(OF_JDK.orElseThrow(), session, label, context, length);
    }

    private static byte[] call(Method exporter, @Nullable Object target, @Nullable Object... arguments)
            throws SSLException {
        try {
            if (exporter.invoke(target, arguments) instanceof byte[] keys) {
                return keys;
            }
            throw new SSLException("the engine has no keys to export, as when it is closed");
        } catch (ReflectiveOperationException e) {
            Throwable cause = Objects.requireNonNullElse(e.getCause(), e);
            if (cause instanceof IllegalArgumentException badArgument) {
                throw badArgument;
            }
            throw new SSLException("the engine did not export keys: " + cause.getMessage(), cause);
        }
    }

    private static UnsupportedOperationException unsupported(SSLEngine engine) {
        return new UnsupportedOperationException(ABLE + "; this is "
                + engine.getClass().getName() + " on JDK " + Runtime.version().feature());
    }

    private static Optional<Method> find(Class<?> owner, String name, Class<?>... parameters) {
        try {
            return Optional.of(owner.getMethod(name, parameters));
        } catch (NoSuchMethodException absent) {
            return Optional.empty();
        }
    }
}
