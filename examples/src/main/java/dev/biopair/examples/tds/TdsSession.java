package dev.biopair.examples.tds;

import dev.biopair.examples.tds.TdsLoginServer.Encryption;
import dev.biopair.examples.tds.TdsLoginServer.Login;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.StartTls;
import dev.biopair.netty.codec.TdsHandshakeCodec;
import dev.biopair.netty.codec.TdsLoginOnly;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.CorruptedFrameException;
import org.jspecify.annotations.Nullable;

/** One connection: PRELOGIN, the TLS handshake if there is one, LOGIN7, then queries. */
final class TdsSession extends SimpleChannelInboundHandler<ByteBuf> {
    private final TdsLoginServer server;
    private int expected = TdsPackets.PRELOGIN;
    private @Nullable BioPairHandler tls;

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
        tls = strict;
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
        } else if (server.requireEncryption) {
            startTls(ctx, TdsPackets.ENCRYPT_REQUIRED);
        } else {
            TdsLoginOnly.server(
                    ctx, TdsPackets.preloginReply(TdsPackets.ENCRYPT_OFF), newTls(), TdsPackets.newDecoder());
        }
    }

    private BioPairHandler newTls() {
        tls = BioPairHandler.tlsServer(server.tds7).build();
        return tls;
    }

    private void startTls(ChannelHandlerContext ctx, int answer) {
        StartTls.server(
                ctx, TdsPackets.preloginReply(answer), new TdsHandshakeCodec(), newTls(), TdsPackets.newDecoder());
    }

    private void logIn(ChannelHandlerContext ctx, ByteBuf packet) {
        if (TdsPackets.endsMessage(packet)) {
            expected = TdsPackets.SQL_BATCH;
            String protocol = tls == null ? "" : tls.engine().getSession().getProtocol();
            server.onLogin.accept(new Login(encryption(ctx.pipeline()), protocol));
            ctx.writeAndFlush(TdsPackets.loginReply());
        }
    }

    private Encryption encryption(ChannelPipeline pipeline) {
        if (tls == null) {
            return Encryption.NONE;
        }
        if (BioPairHandler.find(pipeline) == null) {
            return Encryption.LOGIN_ONLY;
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
