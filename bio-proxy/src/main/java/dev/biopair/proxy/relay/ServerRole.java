package dev.biopair.proxy.relay;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.SessionCheck;
import dev.biopair.netty.codec.LengthFrameCodec;
import dev.biopair.netty.codec.WebSocketFrameCodec;
import dev.biopair.proxy.keys.TlsContext;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.SslContext;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.stream.Stream;

/** TLS on the side that is accepted. */
public record ServerRole(Framing framing, String webSocketPath, boolean mutual) implements Role {
    @Override
    public boolean acceptsTls() {
        return true;
    }

    @Override
    public void addTls(ChannelPipeline pipeline, TlsContext context, SslContext engines) {
        Function<SessionCheck, List<ChannelHandler>> tls = check -> handlers(context, engines, check);
        if (framing == Framing.POSTGRES) {
            pipeline.addLast(new PostgresOpening(tls, !mutual));
            return;
        }
        if (framing == Framing.LENGTH) {
            pipeline.addLast(new LengthFrameCodec());
        } else if (framing == Framing.WEBSOCKET) {
            pipeline.addLast(WebSocketFrameCodec.server(webSocketPath));
        }
        tls.apply(engine -> {}).forEach(pipeline::addLast);
    }

    private static List<ChannelHandler> handlers(TlsContext context, SslContext engines, SessionCheck check) {
        TicketGate tickets = new TicketGate();
        BioPairHandler tls = Role.forRelay(BioPairHandler.tlsServer(engines))
                .sessionCheck(check)
                .sessionCheck(tickets::handshakeEnding)
                .build();
        return Stream.of(context.helloReaderFor(tls.engine()), tickets, new Tls12HalfClose(tls), tls)
                .filter(Objects::nonNull)
                .toList();
    }
}
