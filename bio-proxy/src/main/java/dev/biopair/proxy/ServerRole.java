package dev.biopair.proxy;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.LengthFrameCodec;
import dev.biopair.netty.codec.WebSocketFrameCodec;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContextBuilder;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** TLS on the side that is accepted. */
record ServerRole(Framing framing, String webSocketPath, boolean mutual) implements Role {
    @Override
    public boolean acceptsTls() {
        return true;
    }

    @Override
    public SslContextBuilder contextBuilder(@Nullable Credentials credentials) {
        return SslContextBuilder.forServer(requireNonNull(credentials).key(), credentials.chain())
                .clientAuth(mutual ? ClientAuth.REQUIRE : ClientAuth.NONE)
                .applicationProtocolConfig(framing == Framing.POSTGRES ? PostgresOpening.ALPN : null);
    }

    @Override
    public void addTls(ChannelPipeline pipeline, Contexts contexts) {
        Function<UnaryOperator<BioPairHandler.Builder>, BioPairHandler> tls = options -> contexts.with(context ->
                options.apply(Role.forRelay(BioPairHandler.tlsServer(context))).build());
        switch (framing) {
            case NONE -> pipeline.addLast(tls.apply(UnaryOperator.identity()));
            case POSTGRES -> pipeline.addLast(new PostgresOpening(tls, !mutual));
            case LENGTH -> pipeline.addLast(new LengthFrameCodec(), tls.apply(UnaryOperator.identity()));
            case WEBSOCKET ->
                pipeline.addLast(WebSocketFrameCodec.server(webSocketPath), tls.apply(UnaryOperator.identity()));
        }
    }
}
