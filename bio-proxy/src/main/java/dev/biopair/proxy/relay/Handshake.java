package dev.biopair.proxy.relay;

import dev.biopair.TruncationException;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.proxy.keys.TlsContext;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.ssl.SniCompletionEvent;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import java.io.IOException;
import java.security.cert.CertificateException;
import java.util.Objects;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;

/** The framing's opening and the TLS handshake. */
final class Handshake extends Opening {
    /** Fired in a handshake's place by a framing that lets a request through in clear. */
    enum Event {
        CLEARTEXT
    }

    private final DuplexChannel socket;
    private final Role role;
    private final TlsContext context;
    private final SslContext engines;

    /** Takes over one reference to the context. */
    Handshake(Relay relay, DuplexChannel socket, Role role, TlsContext context, SslContext engines) {
        super(relay, socket);
        this.socket = socket;
        this.role = role;
        this.context = context;
        this.engines = engines;
    }

    /** Whether we refused the peer's certificate. */
    static boolean isRefusal(Throwable fault) {
        return causes(fault).anyMatch(CertificateException.class::isInstance);
    }

    /** Whether an engine that knows more kinds of key could succeed: TLS itself failed, and not the connection under it. */
    static boolean mayBeEnginesFault(Throwable fault) {
        return causes(fault).anyMatch(SSLException.class::isInstance)
                && causes(fault)
                        .noneMatch(cause -> cause instanceof TruncationException
                                || (cause instanceof IOException && !(cause instanceof SSLException)))
                && !isRefusal(fault);
    }

    private static Stream<Throwable> causes(Throwable fault) {
        return Stream.iterate(fault, Objects::nonNull, Throwable::getCause);
    }

    @Override
    void addHandlers(ChannelPipeline pipeline) {
        role.addTls(pipeline, context, engines);
    }

    @Override
    void failed(Throwable cause) {
        relay.handshakeFailed(cause, hasHeard(), context, engines);
    }

    /** The pipeline never has more than one TLS handler, so no other layer can have fired these events. */
    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (event instanceof SslHandshakeCompletionEvent handshake && !handshake.isSuccess()) {
            fail(handshake.cause());
        } else if (event instanceof SniCompletionEvent hello && !hello.isSuccess()) {
            // Netty's own message would quote the input.
            fail(new SSLHandshakeException("the ClientHello is malformed or too long"));
        } else if (event instanceof SslHandshakeCompletionEvent || event == Event.CLEARTEXT) {
            if (succeed()) {
                BioPairHandler tls = BioPairHandler.find(ctx.pipeline());
                boolean fellBack = tls != null
                        && !role.acceptsTls()
                        && context.succeededWith(engines, Agreement.of(tls).peer());
                relay.handshakeDone(socket, tls, fellBack);
            }
        } else {
            super.userEventTriggered(ctx, event);
        }
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        context.release();
    }
}
