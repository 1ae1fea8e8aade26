package dev.biopair.proxy.relay;

import dev.biopair.netty.SessionCheck;
import dev.biopair.netty.codec.LengthFrameCodec;
import dev.biopair.netty.codec.WebSocketFrameCodec;
import dev.biopair.proxy.keys.TlsContext;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.SslContext;
import java.util.function.Function;

/** TLS on the side that is accepted. */
public record ServerRole(Framing framing, String webSocketPath, boolean mutual) implements Role {
    @Override
    public boolean acceptsTls() {
        return true;
    }

    @Override
    public void addTls(ChannelPipeline pipeline, TlsContext context, SslContext engines) {
        Function<SessionCheck, ServerTls> tls = check -> new ServerTls(context, engines, check);
        if (framing == Framing.POSTGRES) {
            pipeline.addLast(new PostgresOpening(tls, !mutual));
            return;
        }
        if (framing == Framing.LENGTH) {
            pipeline.addLast(new LengthFrameCodec());
        } else if (framing == Framing.WEBSOCKET) {
            pipeline.addLast(WebSocketFrameCodec.server(webSocketPath));
        }
        tls.apply(engine -> {}).install(pipeline, pipeline::addLast);
    }
}
