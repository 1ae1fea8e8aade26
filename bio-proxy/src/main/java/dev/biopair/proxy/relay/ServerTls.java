package dev.biopair.proxy.relay;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.SessionCheck;
import dev.biopair.netty.SessionTickets;
import dev.biopair.proxy.keys.TlsContext;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.SslContext;
import java.util.function.Consumer;

/** One connection's TLS handler on a server, and the handler that may go just beneath it. */
final class ServerTls {
    private final TlsContext context;
    private final BioPairHandler handler;

    ServerTls(TlsContext context, SslContext engines, SessionCheck check) {
        this.context = context;
        handler = Role.forRelay(BioPairHandler.tlsServer(engines))
                .sessionCheck(check)
                .build();
    }

    /** The action puts the TLS handler in its place. No input may be passed on until this returns. */
    void install(ChannelPipeline pipeline, Consumer<BioPairHandler> place) {
        place.accept(handler);
        ChannelHandlerContext placed = pipeline.context(handler);
        if (placed != null) {
            SessionTickets.holdUntilFirstWrite(pipeline, handler);
            ChannelHandler helloReader = context.helloReaderFor(handler.engine());
            if (helloReader != null) {
                pipeline.addBefore(placed.name(), null, helloReader);
            }
        }
    }
}
