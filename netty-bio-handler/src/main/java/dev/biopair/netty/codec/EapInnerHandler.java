package dev.biopair.netty.codec;

import dev.biopair.netty.BioPairHandler;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import java.nio.channels.ClosedChannelException;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLPeerUnverifiedException;

/** Sits just after the TLS handler. It sends or checks TLS 1.3's success byte, the only data that EAP-TLS has. */
final class EapInnerHandler extends ChannelDuplexHandler {
    private final EapTlsCodec codec;
    private final EapConversation conversation;
    private final BioPairHandler tls;
    private final SSLEngine engine;
    private final boolean allowAnonymousPeer;

    EapInnerHandler(EapTlsCodec codec, EapConversation conversation, BioPairHandler tls, boolean allowAnonymousPeer) {
        this.codec = codec;
        this.conversation = conversation;
        this.tls = tls;
        this.engine = tls.engine();
        this.allowAnonymousPeer = allowAnonymousPeer;
    }

    /** Follows the futures, since an event does not say which TLS layer fired it. */
    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        tls.handshakeFuture().addListener(ended -> followHandshake(ctx));
        tls.sslCloseFuture()
                .addListener(ended -> codec.deny(
                        ended.isSuccess()
                                ? new EapException("the other side closed TLS during EAP-TLS")
                                : ended.cause()));
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (!(message instanceof ByteBuf data)) {
            ctx.fireChannelRead(message);
            return;
        }
        boolean isSuccessByte = data.readableBytes() == 1 && data.getByte(data.readerIndex()) == 0;
        data.release();
        // Netty puts off a listener when many are nested, so the data may be here first.
        followHandshake(ctx);
        if (isSuccessByte
                && engine.getUseClientMode()
                && conversation.progress == EapConversation.Progress.AWAITING_SUCCESS_BYTE) {
            reach(EapConversation.Progress.COMPLETE);
        } else {
            codec.refuse(new EapException("application data came inside EAP-TLS"));
        }
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        ReferenceCountUtil.release(message);
        promise.tryFailure(new EapException("EAP-TLS carries no application data"));
    }

    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        codec.deny(new ClosedChannelException());
        ctx.close(promise);
    }

    private void followHandshake(ChannelHandlerContext ctx) {
        Future<Channel> handshake = tls.handshakeFuture();
        if (handshake.cause() != null) {
            codec.deny(handshake.cause());
        } else if (handshake.isSuccess() && conversation.progress == EapConversation.Progress.HANDSHAKING) {
            handshakeSucceeded(ctx);
        }
    }

    private void handshakeSucceeded(ChannelHandlerContext ctx) {
        boolean server = !engine.getUseClientMode();
        if (server && !allowAnonymousPeer && !peerHasCertificate()) {
            codec.refuse(new EapException("the peer showed no certificate: require client authentication in the"
                    + " context, or set allowAnonymousPeer"));
        } else if (!engine.getSession().getProtocol().equals("TLSv1.3")) {
            reach(EapConversation.Progress.COMPLETE);
        } else {
            reach(EapConversation.Progress.AWAITING_SUCCESS_BYTE);
            if (server) {
                // Later, since an application that hears of the handshake may yet refuse the peer.
                codec.beforeNextTurn(() -> sendSuccessByte(ctx));
            }
        }
    }

    private void sendSuccessByte(ChannelHandlerContext ctx) {
        if (!conversation.denied) {
            ctx.writeAndFlush(Unpooled.wrappedBuffer(new byte[1])).addListener(written -> {
                if (written.isSuccess()) {
                    reach(EapConversation.Progress.COMPLETE);
                }
            });
        }
    }

    private boolean peerHasCertificate() {
        try {
            return engine.getSession().getPeerCertificates().length > 0;
        } catch (SSLPeerUnverifiedException anonymous) {
            return false;
        }
    }

    private void reach(EapConversation.Progress progress) {
        conversation.progress = progress;
        codec.takeTurnSoon();
    }
}
