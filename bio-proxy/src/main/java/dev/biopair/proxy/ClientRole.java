package dev.biopair.proxy;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.LengthFrameCodec;
import dev.biopair.netty.codec.WebSocketFrameCodec;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.SslContextBuilder;
import java.net.URI;
import org.jspecify.annotations.Nullable;

/** TLS on the side that is dialled. */
record ClientRole(Framing framing, String webSocketPath, Address target, String serverName) implements Role {
    @Override
    public boolean acceptsTls() {
        return false;
    }

    @Override
    public SslContextBuilder contextBuilder(@Nullable Credentials credentials) {
        SslContextBuilder builder = SslContextBuilder.forClient();
        return credentials == null ? builder : builder.keyManager(credentials.key(), credentials.chain());
    }

    @Override
    public void addTls(ChannelPipeline pipeline, Contexts contexts) {
        if (framing == Framing.LENGTH) {
            pipeline.addLast(new LengthFrameCodec());
        } else if (framing == Framing.WEBSOCKET) {
            pipeline.addLast(WebSocketFrameCodec.client(URI.create("ws://" + target + webSocketPath)));
        }
        BioPairHandler tls =
                contexts.with(context -> Role.forRelay(BioPairHandler.tlsClient(context, serverName, target.port()))
                        .build());
        pipeline.addLast(tls);
    }
}
