package dev.biopair.netty.internal.compat;

import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.handler.ssl.SslHandler;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleDescriptor.Version;
import java.util.Optional;
import java.util.stream.Stream;

/** Refuses a Netty that is older than any that the library is tested on. */
public final class NettyVersion {
    private static final String OLDEST = "4.1.100";

    private static final Optional<String> TOO_OLD = Stream.of(SslHandler.class, Channel.class, ByteBuf.class)
            .flatMap(type -> of(type).stream())
            .filter(NettyVersion::isTooOld)
            .findFirst();

    private NettyVersion() {}

    public static void requireSupported() {
        if (TOO_OLD.isPresent()) {
            throw new IllegalStateException(
                    "bio-pair needs Netty " + OLDEST + " or later, and this is Netty " + TOO_OLD.get());
        }
    }

    /** True also if the version cannot be told. */
    static boolean mayBeOlderThan(String release) {
        return of(SslHandler.class).map(version -> isBefore(version, release)).orElse(true);
    }

    static boolean isTooOld(String version) {
        return isBefore(version, OLDEST);
    }

    private static boolean isBefore(String version, String release) {
        return version.matches("\\d+\\.\\d+\\.\\d+.*")
                && Version.parse(version.replaceFirst("(\\d+\\.\\d+\\.\\d+).*", "$1"))
                                .compareTo(Version.parse(release))
                        < 0;
    }

    /**
     * The version of the jar that the class came from, unless Netty was merged into another jar. Netty's own
     * {@code Version.identify()} would also report copies that are shaded or hidden, and never loaded.
     */
    private static Optional<String> of(Class<?> type) {
        ModuleDescriptor module = type.getModule().getDescriptor();
        if (module != null) {
            return module.name().startsWith("io.netty.") ? module.rawVersion() : Optional.empty();
        }
        Package jar = type.getPackage();
        return String.valueOf(jar.getImplementationTitle()).startsWith("Netty/")
                ? Optional.ofNullable(jar.getImplementationVersion())
                : Optional.empty();
    }
}
