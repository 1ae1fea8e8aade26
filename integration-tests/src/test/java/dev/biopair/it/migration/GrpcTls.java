package dev.biopair.it.migration;

import dev.biopair.netty.BioPairHandler;
import io.grpc.Attributes;
import io.grpc.ChannelCredentials;
import io.grpc.Grpc;
import io.grpc.InternalChannelz;
import io.grpc.SecurityLevel;
import io.grpc.ServerCredentials;
import io.grpc.internal.GrpcAttributes;
import io.grpc.netty.GrpcHttp2ConnectionHandler;
import io.grpc.netty.InternalNettyChannelCredentials;
import io.grpc.netty.InternalNettyServerCredentials;
import io.grpc.netty.InternalProtocolNegotiationEvent;
import io.grpc.netty.InternalProtocolNegotiator;
import io.grpc.netty.InternalProtocolNegotiators;
import io.grpc.netty.ProtocolNegotiationEvent;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.util.AsciiString;
import java.net.URI;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Supplier;
import javax.net.ssl.SSLHandshakeException;
import javax.net.ssl.SSLSession;

/**
 * Credentials that make grpc-netty use a {@link BioPairHandler}, to copy into an application. gRPC constructs its own
 * SslHandler, so a wrapped context does not reach it. The classes that this builds on are gRPC's internal API.
 */
final class GrpcTls implements InternalProtocolNegotiator.ProtocolNegotiator {
    private static final int DEFAULT_PORT = 443;

    private final Function<GrpcHttp2ConnectionHandler, BioPairHandler> handlers;

    private GrpcTls(Function<GrpcHttp2ConnectionHandler, BioPairHandler> handlers) {
        this.handlers = handlers;
    }

    /** Each handler's context must offer h2, as one from {@code GrpcSslContexts} does. */
    static ServerCredentials server(Supplier<BioPairHandler> handlers) {
        return InternalNettyServerCredentials.create(new GrpcTls(grpc -> handlers.get()));
    }

    /** {@code handlers} gets the host and the port of the channel's authority. */
    static ChannelCredentials client(BiFunction<String, Integer, BioPairHandler> handlers) {
        GrpcTls negotiator = new GrpcTls(grpc -> {
            URI authority = URI.create("//" + grpc.getAuthority());
            return handlers.apply(authority.getHost(), authority.getPort());
        });
        return InternalNettyChannelCredentials.create(new InternalProtocolNegotiator.ClientFactory() {
            @Override
            public InternalProtocolNegotiator.ProtocolNegotiator newNegotiator() {
                return negotiator;
            }

            @Override
            public int getDefaultPort() {
                return DEFAULT_PORT;
            }
        });
    }

    @Override
    public AsciiString scheme() {
        return AsciiString.cached("https");
    }

    @Override
    public ChannelHandler newHandler(GrpcHttp2ConnectionHandler grpc) {
        return InternalProtocolNegotiators.waitUntilActiveHandler(new Handshake(grpc), grpc.getNegotiationLogger());
    }

    @Override
    public void close() {}

    /** Adds TLS, and hands over to gRPC once h2 is agreed. */
    private final class Handshake extends ChannelInboundHandlerAdapter {
        private final GrpcHttp2ConnectionHandler grpc;

        Handshake(GrpcHttp2ConnectionHandler grpc) {
            this.grpc = grpc;
        }

        @Override
        public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
            if (!(event instanceof ProtocolNegotiationEvent soFar)) {
                ctx.fireUserEventTriggered(event);
                return;
            }
            BioPairHandler tls = handlers.apply(grpc);
            tls.handshakeFuture().addListener(handshake -> {
                if (!handshake.isSuccess()) {
                    ctx.fireExceptionCaught(handshake.cause());
                } else if (!"h2".equals(tls.applicationProtocol())) {
                    ctx.fireExceptionCaught(new SSLHandshakeException("the peer did not agree on h2"));
                } else {
                    ctx.pipeline().replace(this, null, InternalProtocolNegotiators.grpcNegotiationHandler(grpc));
                    ctx.fireUserEventTriggered(secured(soFar, tls.engine().getSession()));
                }
            });
            ctx.pipeline().addBefore(ctx.name(), null, tls.asSslHandler());
        }
    }

    /** Interceptors read the session, and call credentials insist on the security level. */
    private static ProtocolNegotiationEvent secured(ProtocolNegotiationEvent event, SSLSession session) {
        Attributes attributes = InternalProtocolNegotiationEvent.getAttributes(event).toBuilder()
                .set(GrpcAttributes.ATTR_SECURITY_LEVEL, SecurityLevel.PRIVACY_AND_INTEGRITY)
                .set(Grpc.TRANSPORT_ATTR_SSL_SESSION, session)
                .build();
        return InternalProtocolNegotiationEvent.withSecurity(
                InternalProtocolNegotiationEvent.withAttributes(event, attributes),
                new InternalChannelz.Security(new InternalChannelz.Tls(session)));
    }
}
