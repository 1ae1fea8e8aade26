package dev.biopair.testkit;

import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import java.util.Arrays;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** What only some of the supported Netty versions have. Tests are compiled against the newest, and run on all. */
public final class NettyFeatures {
    private NettyFeatures() {}

    public static boolean hasResumableTrustManagers() {
        return find("io.netty.handler.ssl.ResumableX509ExtendedTrustManager").isPresent();
    }

    /** Whether an {@link SslContext} can be told to check host names. One that cannot never checks them. */
    public static boolean contextsCheckHostNames() {
        return Arrays.stream(SslContextBuilder.class.getMethods())
                .anyMatch(method -> method.getName().equals("endpointIdentificationAlgorithm"));
    }

    public static SslContextBuilder withoutHostNameCheck(SslContextBuilder builder) {
        return contextsCheckHostNames() ? builder.endpointIdentificationAlgorithm(null) : builder;
    }

    public static @Nullable ByteBufAllocator newAdaptiveAllocator() {
        try {
            Optional<Class<?>> type = find("io.netty.buffer.AdaptiveByteBufAllocator");
            return type.isEmpty()
                    ? null
                    : (ByteBufAllocator) type.get().getConstructor().newInstance();
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException(e);
        }
    }

    private static Optional<Class<?>> find(String name) {
        try {
            return Optional.of(Class.forName(name));
        } catch (ClassNotFoundException absent) {
            return Optional.empty();
        }
    }
}
