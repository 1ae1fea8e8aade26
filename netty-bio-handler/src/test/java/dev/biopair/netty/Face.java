package dev.biopair.netty;

import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.ChannelHandler;
import io.netty.handler.ssl.SslContext;

/** The handlers that a test of the application's view runs on. {@code SslHandler} is the control. */
public enum Face {
    SSL_HANDLER,
    ADAPTER,
    IMMEDIATE,
    PER_READ,
    PER_LOOP;

    public ChannelHandler server(SslContext context) {
        return switch (this) {
            case SSL_HANDLER -> context.newHandler(ByteBufAllocator.DEFAULT);
            case ADAPTER -> BioPairSslContext.wrap(context).newHandler(ByteBufAllocator.DEFAULT);
            default ->
                BioPairHandler.tlsServer(context)
                        .flushMode(FlushMode.valueOf(name()))
                        .build();
        };
    }

    public boolean batches() {
        return ordinal() > IMMEDIATE.ordinal();
    }
}
