package dev.biopair.testkit;

import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.stream.ChunkedWriteHandler;
import io.netty.util.ReferenceCountUtil;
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

    /** Netty 4.1.100 fails to find the ALPN methods of Bouncy Castle's engine, with any handler. */
    public static boolean configuresAlpn(Tls tls) {
        SslContext context = Tls.build(tls.clientBuilder().applicationProtocolConfig(Tls.alpn("h2")));
        try {
            ReferenceCountUtil.release(context.newEngine(ByteBufAllocator.DEFAULT));
            return true;
        } catch (IllegalStateException unable) {
            return false;
        }
    }

    /** An older {@code ChunkedWriteHandler} queues every write, and passes it on only while the channel is writable. */
    public static boolean chunkedWritesLetBuffersPass() {
        EmbeddedChannel channel = new EmbeddedChannel(new ChunkedWriteHandler());
        channel.write(Unpooled.wrappedBuffer(new byte[1]));
        boolean passed = channel.unsafe().outboundBuffer().totalPendingWriteBytes() > 0;
        channel.finishAndReleaseAll();
        return passed;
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
