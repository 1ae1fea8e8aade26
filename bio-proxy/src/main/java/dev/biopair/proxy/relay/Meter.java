package dev.biopair.proxy.relay;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.ChannelInputShutdownEvent;

/** Counts one peer's cleartext as it passes, since the metrics cannot wait for the connection's outcome. */
final class Meter extends ChannelInboundHandlerAdapter {
    private final Side side;
    private final Statistics statistics;
    private final Runnable onInputOver;
    private long bytes;

    Meter(Side side, Statistics statistics, Runnable onInputOver) {
        this.side = side;
        this.statistics = statistics;
        this.onInputOver = onInputOver;
    }

    long bytes() {
        return bytes;
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        int count = ((ByteBuf) message).readableBytes();
        bytes += count;
        statistics.countBytes(side, count);
        ctx.fireChannelRead(message);
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (event instanceof ChannelInputShutdownEvent) {
            onInputOver.run();
        }
        ctx.fireUserEventTriggered(event);
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        onInputOver.run();
        ctx.fireExceptionCaught(cause);
    }
}
