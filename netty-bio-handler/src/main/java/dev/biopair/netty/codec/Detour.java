package dev.biopair.netty.codec;

import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.ChannelPromise;

/**
 * Makes outbound calls go on from another place in the pipeline.
 *
 * <p>A removed context keeps its link to the handler that was before it, so its writes would pass beneath a TLS handler
 * that was added above. A pair of detours prevents that. The upper one takes the pipeline's own traffic past the lower
 * one. Whatever reaches the lower one has therefore come from a context that was between the two, and is sent up.
 */
sealed class Detour extends ChannelOutboundHandlerAdapter {
    private final ChannelHandlerContext from;

    private Detour(ChannelHandlerContext from) {
        this.from = from;
    }

    /** From now on, the contexts from {@code first} to {@code last} act as {@code from} does, even once removed. */
    static void around(ChannelHandlerContext first, ChannelHandlerContext last, ChannelHandlerContext from) {
        ChannelPipeline pipeline = from.pipeline();
        ChannelHandler lower = new Detour(from);
        pipeline.addBefore(first.name(), null, lower);
        pipeline.addAfter(last.name(), null, new Upper(pipeline.context(lower)));
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        from.write(message, promise);
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        from.flush();
    }

    @Override
    public void read(ChannelHandlerContext ctx) {
        from.read();
    }

    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        from.close(promise);
    }

    @Override
    public void disconnect(ChannelHandlerContext ctx, ChannelPromise promise) {
        from.disconnect(promise);
    }

    private static final class Upper extends Detour {
        private final ChannelHandler lower;

        Upper(ChannelHandlerContext lower) {
            super(lower);
            this.lower = lower.handler();
        }

        /** Left alone, the lower one would send all traffic round in a circle. */
        @Override
        public void handlerRemoved(ChannelHandlerContext ctx) {
            if (ctx.pipeline().context(lower) != null) {
                ctx.pipeline().remove(lower);
            }
        }
    }
}
