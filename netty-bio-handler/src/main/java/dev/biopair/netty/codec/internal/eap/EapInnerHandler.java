package dev.biopair.netty.codec.internal.eap;

import static java.util.Objects.requireNonNull;

import dev.biopair.TlsSession;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.internal.eap.EapConversation.Progress;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import java.nio.channels.ClosedChannelException;

/** Sits just after the TLS handler. It sends or checks TLS 1.3's success byte, the only data that EAP-TLS has. */
final class EapInnerHandler extends ChannelDuplexHandler {
    private final EapExchange exchange;
    private final EapConversation conversation;
    private final BioPairHandler tls;
    private final boolean allowAnonymousPeer;

    EapInnerHandler(
            EapExchange exchange, EapConversation conversation, BioPairHandler tls, boolean allowAnonymousPeer) {
        this.exchange = exchange;
        this.conversation = conversation;
        this.tls = tls;
        this.allowAnonymousPeer = allowAnonymousPeer;
    }

    /** Follows the futures, since an event does not say which TLS layer fired it. */
    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        tls.handshakeFuture().addListener(ended -> followHandshake(ctx));
        tls.sslCloseFuture()
                .addListener(ended -> exchange.deny(
                        ended.isSuccess()
                                ? exchange.error("the other side closed TLS during EAP-TLS")
                                : ended.cause()));
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (!(message instanceof ByteBuf data)) {
            ctx.fireChannelRead(message);
            return;
        }
        // Netty puts off a listener when many are nested, so the data may be here first.
        followHandshake(ctx);
        boolean isSuccessByte = conversation instanceof EapPeerConversation peer && peer.takeSuccessByte(data);
        data.release();
        if (isSuccessByte) {
            exchange.takeTurnSoon();
        } else {
            exchange.refuse(exchange.error("application data came inside EAP-TLS"));
        }
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        ReferenceCountUtil.release(message);
        promise.tryFailure(exchange.error("EAP-TLS carries no application data"));
    }

    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        exchange.deny(new ClosedChannelException());
        ctx.close(promise);
    }

    private void followHandshake(ChannelHandlerContext ctx) {
        Future<Channel> handshake = tls.handshakeFuture();
        if (handshake.cause() != null) {
            exchange.deny(handshake.cause());
        } else if (handshake.isSuccess() && conversation.progress() == Progress.HANDSHAKING) {
            handshakeSucceeded(ctx);
        }
    }

    private void handshakeSucceeded(ChannelHandlerContext ctx) {
        boolean server = !conversation.isPeer();
        TlsSession session = requireNonNull(tls.session());
        if (server && !allowAnonymousPeer && session.peerCertificates().isEmpty()) {
            exchange.refuse(exchange.error("the peer showed no certificate: require client authentication in the"
                    + " context, or set allowAnonymousPeer"));
        } else if (!session.protocol().equals("TLSv1.3")) {
            reach(Progress.COMPLETE);
        } else {
            reach(Progress.AWAITING_SUCCESS_BYTE);
            if (server) {
                // Later, since an application that hears of the handshake may yet refuse the peer.
                exchange.beforeNextTurn(() -> sendSuccessByte(ctx));
            }
        }
    }

    private void sendSuccessByte(ChannelHandlerContext ctx) {
        if (!conversation.isDenied()) {
            ctx.writeAndFlush(Unpooled.wrappedBuffer(new byte[1])).addListener(written -> {
                if (written.isSuccess()) {
                    reach(Progress.COMPLETE);
                }
            });
        }
    }

    private void reach(Progress progress) {
        conversation.reach(progress);
        exchange.takeTurnSoon();
    }
}
