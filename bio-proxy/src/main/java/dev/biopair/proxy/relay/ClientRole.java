package dev.biopair.proxy.relay;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.LengthFrameCodec;
import dev.biopair.netty.codec.WebSocketFrameCodec;
import dev.biopair.proxy.keys.ServerNames;
import dev.biopair.proxy.keys.TlsContext;
import dev.biopair.proxy.net.Address;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.SslContext;
import java.net.URI;

/** TLS on the side that is dialled. */
public record ClientRole(Framing framing, String webSocketPath, Address target, String serverName) implements Role {
    @Override
    public boolean acceptsTls() {
        return false;
    }

    @Override
    public void addTls(ChannelPipeline pipeline, TlsContext context, SslContext engines) {
        if (framing == Framing.LENGTH) {
            pipeline.addLast(new LengthFrameCodec());
        } else if (framing == Framing.WEBSOCKET) {
            pipeline.addLast(WebSocketFrameCodec.client(URI.create("ws://" + target + webSocketPath)));
        }
        BioPairHandler tls = Role.forRelay(BioPairHandler.tlsClient(engines, serverName, target.port()))
                // The context's trust manager checks the name, or the URIs that take its place.
                .verifyHostName(false)
                .sessionCheck(context.fallbackCheck(engines))
                .build();
        ServerNames.indicate(tls.engine(), serverName);
        pipeline.addLast(tls);
    }
}
