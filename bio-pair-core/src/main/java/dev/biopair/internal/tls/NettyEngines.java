package dev.biopair.internal.tls;

import java.lang.System.Logger.Level;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;

/** The private members of Netty's engines that this module uses. Each is checked once, and is left alone on any doubt. */
final class NettyEngines {
    /** The two flags of tcnative's engine that decide whether it answers a close_notify, and how it takes input. */
    record TcnativeFlags(Field receivedShutdown, Field jdkCompatibilityMode) {
        void setReceivedShutdown(SSLEngine engine) {
            try {
                receivedShutdown.setBoolean(engine, true);
            } catch (IllegalAccessException e) {
                throw new IllegalStateException("the field was made accessible", e);
            }
        }

        boolean takesOnlyWholeRecords(SSLEngine engine) {
            try {
                return jdkCompatibilityMode.getBoolean(engine);
            } catch (IllegalAccessException e) {
                throw new IllegalStateException("the field was made accessible", e);
            }
        }
    }

    private static final ClassValue<Optional<Method>> WRAPPED_ENGINE = new ClassValue<>() {
        @Override
        protected Optional<Method> computeValue(Class<?> type) {
            return Optional.of(type)
                    .filter(wrapper -> wrapper.getName().matches(".*netty\\.handler\\.ssl\\.\\w+AlpnSslEngine.*"))
                    .stream()
                    .flatMap(wrapper -> Arrays.stream(wrapper.getMethods()))
                    .filter(method -> method.getName().equals("getWrappedEngine")
                            && method.getParameterCount() == 0
                            && method.getReturnType() == SSLEngine.class
                            && method.trySetAccessible())
                    .findFirst();
        }
    };

    private static final ClassValue<Optional<TcnativeFlags>> TCNATIVE_FLAGS = new ClassValue<>() {
        @Override
        protected Optional<TcnativeFlags> computeValue(Class<?> type) {
            Optional<TcnativeFlags> flags = flag(type, "receivedShutdown", 0)
                    .flatMap(first -> flag(type, "jdkCompatibilityMode", Modifier.FINAL)
                            .map(second -> new TcnativeFlags(first, second)));
            if (flags.isEmpty()) {
                System.getLogger("dev.biopair.TlsFilter")
                        .log(
                                Level.WARNING,
                                "half-close is off on {0}, whose private flags are closed to us or are not as expected",
                                type.getName());
            }
            return flags;
        }
    };

    private NettyEngines() {}

    /** The engine inside the wrapper that Netty adds for ALPN. Any other engine, or a closed wrapper, is returned as it is. */
    static SSLEngine withoutAlpnWrapper(SSLEngine engine) {
        Method getter = WRAPPED_ENGINE.get(engine.getClass()).orElse(null);
        try {
            return getter == null ? engine : (SSLEngine) getter.invoke(engine);
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException("the getter was made accessible", e);
        }
    }

    static Optional<TcnativeFlags> tcnativeFlags(Class<?> engineType) {
        return TCNATIVE_FLAGS.get(engineType);
    }

    private static Optional<Field> flag(Class<?> engineType, String name, int modifiers) {
        return Stream.<Class<?>>iterate(engineType, Objects::nonNull, Class::getSuperclass)
                .flatMap(type -> Arrays.stream(type.getDeclaredFields()))
                .filter(field -> field.getName().equals(name)
                        && field.getType() == boolean.class
                        && (field.getModifiers() & (Modifier.STATIC | Modifier.FINAL)) == modifiers
                        && field.trySetAccessible())
                .findFirst();
    }
}
