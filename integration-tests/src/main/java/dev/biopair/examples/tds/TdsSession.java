package dev.biopair.examples.tds;

import dev.biopair.examples.tds.TdsLoginServer.Encryption;
import dev.biopair.examples.tds.TdsLoginServer.Login;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.StartTls;
import dev.biopair.netty.codec.TdsHandshakeCodec;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.CorruptedFrameException;

/** One connection: PRELOGIN, the TLS handshake if there is one, LOGIN7, then queries. */
final class TdsSession extends SimpleChannelInboundHandler<ByteBuf> {
    private final TdsLoginServer server;
    private int expected = TdsPackets.PRELOGIN;
    private boolean loginOnly;
    private String loginProtocol = "";

    TdsSession(TdsLoginServer server) {
        this.server = server;
    }

    @Override
    protected void channelRead0(ChannelHandlerContext ctx, ByteBuf packet) {
        int type = TdsPackets.type(packet);
        if (type != expected) {
            throw new CorruptedFrameException("a TDS packet has the type " + type + " (expected: " + expected + ")");
        }
        if (type == TdsPackets.PRELOGIN) {
            expected = TdsPackets.LOGIN7;
            negotiate(ctx, TdsPackets.encryptionOption(packet));
        } else if (type == TdsPackets.LOGIN7) {
            logIn(ctx, packet);
        } else if (TdsPackets.endsMessage(packet)) {
            ctx.writeAndFlush(TdsPackets.done());
        }
    }

    private void negotiate(ChannelHandlerContext ctx, int wish) {
        BioPairHandler strict = BioPairHandler.find(ctx.pipeline());
        if (strict != null && !TdsLoginServer.STRICT_ALPN.equals(strict.applicationProtocol())) {
            throw new CorruptedFrameException("a TDS 8 client must offer the ALPN name " + TdsLoginServer.STRICT_ALPN);
        }
        if (strict != null || (wish == TdsPackets.ENCRYPT_NOT_SUPPORTED && !server.requireEncryption)) {
            ctx.writeAndFlush(TdsPackets.preloginReply(TdsPackets.ENCRYPT_NOT_SUPPORTED));
        } else if (wish == TdsPackets.ENCRYPT_NOT_SUPPORTED) {
            expected = -1;
            ctx.writeAndFlush(TdsPackets.preloginReply(TdsPackets.ENCRYPT_REQUIRED))
                    .addListener(ChannelFutureListener.CLOSE);
        } else if (wish != TdsPackets.ENCRYPT_OFF) {
            startTls(ctx, TdsPackets.ENCRYPT_ON);
        } else {
            loginOnly = !server.requireEncryption;
            startTls(ctx, loginOnly ? TdsPackets.ENCRYPT_OFF : TdsPackets.ENCRYPT_REQUIRED);
        }
    }

    private void startTls(ChannelHandlerContext ctx, int answer) {
        StartTls.server(
                ctx,
                TdsPackets.preloginReply(answer),
                new TdsHandshakeCodec(),
                BioPairHandler.tlsServer(server.tds7).build(),
                TdsPackets.newDecoder());
    }

    private void logIn(ChannelHandlerContext ctx, ByteBuf packet) {
        BioPairHandler tls = BioPairHandler.find(ctx.pipeline());
        if (tls != null) {
            loginProtocol = tls.engine().getSession().getProtocol();
            if (loginOnly) {
                // Only the first packet of LOGIN7 is encrypted.
                tls.detach();
            }
        }
        if (TdsPackets.endsMessage(packet)) {
            expected = TdsPackets.SQL_BATCH;
            server.onLogin.accept(new Login(encryption(ctx.pipeline()), loginProtocol));
            ctx.writeAndFlush(TdsPackets.loginReply());
        }
    }

    private Encryption encryption(ChannelPipeline pipeline) {
        BioPairHandler tls = BioPairHandler.find(pipeline);
        if (tls == null) {
            return loginProtocol.isEmpty() ? Encryption.NONE : Encryption.LOGIN_ONLY;
        }
        return tls.applicationProtocol() == null ? Encryption.FULL : Encryption.STRICT;
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext ctx) {
        ctx.channel().config().setAutoRead(ctx.channel().isWritable());
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        System.err.println(cause);
        ctx.close();
    }
}
