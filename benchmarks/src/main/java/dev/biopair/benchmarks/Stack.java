package dev.biopair.benchmarks;

import dev.biopair.netty.BioPairHandler;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.ChannelHandler;
import io.netty.handler.ssl.SslContext;

/** What does the TLS. Each handler has its default options. */
public enum Stack {
    OURS,
    /** Ours, through {@code asSslHandler()}. */
    ADAPTER,
    SSL_HANDLER,
    /** {@code SslHandler} with a {@code FlushConsolidationHandler} above it, which the workload adds. */
    TUNED;

    ChannelHandler client(SslContext context, ByteBufAllocator allocator, int port) {
        return isStock()
                ? context.newHandler(allocator, "localhost", port)
                : shape(BioPairHandler.tlsClient(context, "localhost", port).build());
    }

    ChannelHandler server(SslContext context, ByteBufAllocator allocator) {
        return isStock()
                ? context.newHandler(allocator)
                : shape(BioPairHandler.tlsServer(context).build());
    }

    private boolean isStock() {
        return this == SSL_HANDLER || this == TUNED;
    }

    private ChannelHandler shape(BioPairHandler handler) {
        return this == ADAPTER ? handler.asSslHandler() : handler;
    }
}
