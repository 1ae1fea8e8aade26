package dev.biopair.netty.codec.internal.eap;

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
import javax.net.ssl.SSLPeerUnverifiedException;

/** Sits just after the TLS handler. It sends or checks TLS 1.3's success byte, the only data that EAP-TLS has. */
public final class EapInnerHandler extends ChannelDuplexHandler {
    /** The codec beneath TLS, which sends the packets and owns the result. */
    public interface Codec {
        /** The conversation goes on to its end, so that an alert is delivered, and then fails with this cause. */
        void deny(Throwable cause);

        /** Fails the conversation at once. */
        void refuse(Throwable cause);

        /** Looks for a packet to send, in a later task of the event loop. */
        void takeTurnSoon();

        void beforeNextTurn(Runnable action);

        /** Makes the public exception. */
        Exception error(String message);
    }

    private final Codec codec;
    private final EapConversation conversation;
    private final BioPairHandler tls;
    private final boolean allowAnonymousPeer;

    public EapInnerHandler(Codec codec, EapConversation conversation, BioPairHandler tls, boolean allowAnonymousPeer) {
        this.codec = codec;
        this.conversation = conversation;
        this.tls = tls;
        this.allowAnonymousPeer = allowAnonymousPeer;
    }

    /** Follows the futures, since an event does not say which TLS layer fired it. */
    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        tls.handshakeFuture().addListener(ended -> followHandshake(ctx));
        tls.sslCloseFuture()
                .addListener(ended -> codec.deny(
                        ended.isSuccess() ? codec.error("the other side closed TLS during EAP-TLS") : ended.cause()));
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
                && conversation instanceof EapPeerConversation
                && conversation.progress() == Progress.AWAITING_SUCCESS_BYTE) {
            reach(Progress.COMPLETE);
        } else {
            codec.refuse(codec.error("application data came inside EAP-TLS"));
        }
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        ReferenceCountUtil.release(message);
        promise.tryFailure(codec.error("EAP-TLS carries no application data"));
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
        } else if (handshake.isSuccess() && conversation.progress() == Progress.HANDSHAKING) {
            handshakeSucceeded(ctx);
        }
    }

    private void handshakeSucceeded(ChannelHandlerContext ctx) {
        boolean server = conversation instanceof EapServerConversation;
        if (server && !allowAnonymousPeer && !peerHasCertificate()) {
            codec.refuse(codec.error("the peer showed no certificate: require client authentication in the"
                    + " context, or set allowAnonymousPeer"));
        } else if (!tls.engine().getSession().getProtocol().equals("TLSv1.3")) {
            reach(Progress.COMPLETE);
        } else {
            reach(Progress.AWAITING_SUCCESS_BYTE);
            if (server) {
                // Later, since an application that hears of the handshake may yet refuse the peer.
                codec.beforeNextTurn(() -> sendSuccessByte(ctx));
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

    private boolean peerHasCertificate() {
        try {
            return tls.engine().getSession().getPeerCertificates().length > 0;
        } catch (SSLPeerUnverifiedException anonymous) {
            return false;
        }
    }

    private void reach(Progress progress) {
        conversation.reach(progress);
        codec.takeTurnSoon();
    }
}
