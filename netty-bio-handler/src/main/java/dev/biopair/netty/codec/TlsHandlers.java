package dev.biopair.netty.codec;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslHandler;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import java.util.Map;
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

    /** The nearest one after the codec. One before it protects the outer protocol, and is not the codec's business. */
    static @Nullable ChannelHandlerContext contextAfter(ChannelHandlerContext codec) {
        boolean after = false;
        for (Map.Entry<String, ChannelHandler> entry : codec.pipeline()) {
            if (after && unwrap(entry.getValue()) != null) {
                return codec.pipeline().context(entry.getKey());
            }
            after |= entry.getValue() == codec.handler();
        }
        return null;
    }

    static @Nullable BioPairHandler after(ChannelHandlerContext codec) {
        ChannelHandlerContext context = contextAfter(codec);
        return context == null ? null : unwrap(context.handler());
    }
}
