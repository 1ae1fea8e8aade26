package dev.biopair.netty.internal.ending;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInboundInvoker;
import io.netty.channel.ChannelPipeline;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Stands in the handler's place while it leaves the pipeline. It holds input back until the application has heard that
 * TLS is over, so that no cleartext is taken for protected data, and none overtakes the bytes that came before it.
 */
final class CleartextRelay extends ChannelInboundHandlerAdapter {
    private final List<ByteBuf> held = new ArrayList<>();
    private final ChannelPipeline pipeline;

    /** Input resumes from here, so that a handler added in the old place sees it too. */
    private final ChannelInboundInvoker source;

    private boolean holding = true;

    private CleartextRelay(ChannelPipeline pipeline, ChannelInboundInvoker source) {
        this.pipeline = pipeline;
        this.source = source;
    }

    /** Replaces the context's handler, and returns the action that lets input go on. Takes the caller's reference. */
    static Runnable replace(ChannelHandlerContext ctx, @Nullable ByteBuf unread) {
        ChannelPipeline pipeline = ctx.pipeline();
        List<String> names = pipeline.names();
        int position = names.indexOf(ctx.name());
        ChannelHandlerContext previous = position > 0 ? pipeline.context(names.get(position - 1)) : null;
        CleartextRelay relay = new CleartextRelay(pipeline, previous == null ? pipeline : previous);
        if (unread != null) {
            relay.held.add(unread);
        }
        // Another thread may have just removed it.
        if (position >= 0) {
            pipeline.replace(ctx.name(), null, relay);
        }
        return relay::leave;
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (holding && message instanceof ByteBuf bytes) {
            held.add(bytes);
        } else {
            ctx.fireChannelRead(message);
        }
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        leave();
        ctx.fireChannelInactive();
    }

    private void leave() {
        holding = false;
        ChannelHandlerContext own = pipeline.context(this);
        // Off the channel's event loop, further input may be queued for this place. Netty would let newer input
        // overtake
        // that if this handler left, so it stays and passes everything on.
        boolean stays = own != null && own.executor() != pipeline.channel().eventLoop();
        if (own != null && !stays) {
            pipeline.remove(this);
        }
        if (!held.isEmpty()) {
            ByteBuf input = held.size() == 1 ? held.get(0) : Unpooled.wrappedBuffer(held.toArray(new ByteBuf[0]));
            held.clear();
            (own != null && stays ? own : source).fireChannelRead(input).fireChannelReadComplete();
        }
    }
}
