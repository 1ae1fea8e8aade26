package dev.biopair.netty.relay;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import java.util.function.BooleanSupplier;

/** Keeps a close that the relay did not ask for from reaching a handler that would announce it as a clean end. */
final class CloseGuard extends ChannelOutboundHandlerAdapter {
    private final BooleanSupplier mayCloseCleanly;
    private final Runnable cut;

    /** The action must close the channel. */
    CloseGuard(BooleanSupplier mayCloseCleanly, Runnable cut) {
        this.mayCloseCleanly = mayCloseCleanly;
        this.cut = cut;
    }

    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        if (mayCloseCleanly.getAsBoolean() || !ctx.channel().isOpen()) {
            ctx.close(promise);
        } else {
            ctx.channel().closeFuture().addListener(closed -> promise.trySuccess());
            cut.run();
        }
    }

    @Override
    public void disconnect(ChannelHandlerContext ctx, ChannelPromise promise) {
        close(ctx, promise);
    }
}
