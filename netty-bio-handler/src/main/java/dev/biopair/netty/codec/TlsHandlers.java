package dev.biopair.netty.codec;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslHandler;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.ssl.SslClientHelloHandler;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Finds the TLS handler that a codec serves. */
final class TlsHandlers {
    private TlsHandlers() {}

    /** The handler itself, or the one behind an adapter, or null for any other. */
    static @Nullable BioPairHandler unwrap(ChannelHandler handler) {
        if (handler instanceof BioPairSslHandler adapter) {
            return adapter.handler();
        }
        return handler instanceof BioPairHandler tls ? tls : null;
    }

    /** Whether the handler waits for the ClientHello, and then puts a TLS handler in its place, as SniHandler does. */
    static boolean isSelector(ChannelHandler handler) {
        return handler instanceof SslClientHelloHandler;
    }

    /** The nearest one after the codec. One before it protects the outer protocol, and is not the codec's business. */
    static @Nullable ChannelHandlerContext contextAfter(ChannelHandlerContext codec) {
        return first(codec, handler -> unwrap(handler) != null);
    }

    static @Nullable BioPairHandler after(ChannelHandlerContext codec) {
        ChannelHandlerContext context = contextAfter(codec);
        return context == null ? null : unwrap(context.handler());
    }

    /** The nearest handler after the context that passes the test. */
    static @Nullable ChannelHandlerContext first(ChannelHandlerContext from, Predicate<ChannelHandler> test) {
        boolean after = false;
        for (Map.Entry<String, ChannelHandler> entry : from.pipeline()) {
            if (after && test.test(entry.getValue())) {
                return from.pipeline().context(entry.getKey());
            }
            after |= entry.getValue() == from.handler();
        }
        return null;
    }

    /** The nearest one before the context. */
    static @Nullable BioPairHandler before(ChannelHandlerContext from) {
        return allBefore(from).stream()
                .map(TlsHandlers::unwrap)
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(null);
    }

    /** Every handler before the context, the nearest first. */
    static List<ChannelHandler> allBefore(ChannelHandlerContext from) {
        List<ChannelHandler> handlers = new ArrayList<>();
        for (Map.Entry<String, ChannelHandler> entry : from.pipeline()) {
            if (entry.getKey().equals(from.name())) {
                break;
            }
            handlers.add(0, entry.getValue());
        }
        return handlers;
    }
}
