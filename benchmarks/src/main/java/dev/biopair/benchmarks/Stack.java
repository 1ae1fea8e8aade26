package dev.biopair.benchmarks;

import dev.biopair.netty.BioPairHandler;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.ChannelHandler;
import io.netty.handler.ssl.SslContext;

/** What does the TLS. All have their default options. */
public enum Stack {
    OURS,
    /** Ours, through {@code asSslHandler()}. */
    ADAPTER,
    SSL_HANDLER;

    ChannelHandler client(SslContext context, ByteBufAllocator allocator, int port) {
        return this == SSL_HANDLER
                ? context.newHandler(allocator, "localhost", port)
                : shape(BioPairHandler.tlsClient(context, "localhost", port).build());
    }

    ChannelHandler server(SslContext context, ByteBufAllocator allocator) {
        return this == SSL_HANDLER
                ? context.newHandler(allocator)
                : shape(BioPairHandler.tlsServer(context).build());
    }

    private ChannelHandler shape(BioPairHandler handler) {
        return this == ADAPTER ? handler.asSslHandler() : handler;
    }
}
