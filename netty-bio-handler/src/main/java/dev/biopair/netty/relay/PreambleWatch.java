package dev.biopair.netty.relay;

import dev.biopair.netty.BioPairHandler;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;

/**
 * Stands in front of a {@link Preamble} in clear, and makes a close a reset unless the preamble has answered. A reset could
 * drop a refusal, but a FIN with no answer looks like a clean end.
 */
final class PreambleWatch extends ChannelDuplexHandler {
    private boolean answered;

    /** Whether something was written since the peer's latest bytes. */
    boolean hasAnswered() {
        return answered;
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        answered = false;
        ctx.fireChannelRead(message);
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        answered = true;
        ctx.write(message, promise);
    }

    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        // Once the preamble has added TLS, the peer waits for a handshake, and cannot mistake the close.
        if (!answered && BioPairHandler.find(ctx.pipeline()) == null) {
            Sockets.resetOnClose(ctx.channel(), true);
        }
        ctx.close(promise);
    }
}
