package dev.biopair.netty.codec;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.BioPairHandler;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.util.ReferenceCountUtil;

/** Sits just after a server's TLS handler, and leaves with it once the first packet of LOGIN7 has been decrypted. */
final class TdsLoginReader extends ChannelInboundHandlerAdapter {
    private final TdsLoginPacket login = new TdsLoginPacket();

    static IllegalArgumentException mergedReads() {
        return new IllegalArgumentException(
                "login-only TLS must stop after one record, so it cannot be used with mergeReads(true)");
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        try {
            BioPairHandler tls = requireNonNull(TlsHandlers.before(ctx), "the TLS handler has left");
            // A handler that an SniHandler chose is first seen here.
            if (tls.mergesReads()) {
                throw mergedReads();
            }
            login.watch((ByteBuf) message);
            if (login.isComplete()) {
                // Before the packet is passed on, so that the answer to it goes in clear.
                tls.detach();
                ctx.pipeline().remove(this);
            }
        } catch (RuntimeException refusal) {
            ReferenceCountUtil.release(message);
            ctx.fireExceptionCaught(refusal);
            ctx.close();
            return;
        }
        ctx.fireChannelRead(message);
    }
}
