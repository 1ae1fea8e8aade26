package dev.biopair.netty.internal.inbound;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.ChannelInputShutdownReadComplete;

/** Decides when the transport is asked to read, and when the pipeline hears that a read is complete. */
public final class ReadDemand {
    private final ChannelHandlerContext ctx;
    private final ChannelConfig config;

    /** A {@code read()} has still to be passed on. */
    private boolean requested;

    /** With autoRead off, a {@code read()} has not yielded plaintext yet. */
    private boolean unsatisfied;

    /** The transport will fire {@code channelReadComplete} without being asked again. */
    private boolean transportReading;

    private boolean transportCompleted;
    private boolean deliveredSinceComplete;
    private boolean shutdownFired;
    private long delivered;

    public ReadDemand(ChannelHandlerContext ctx) {
        this.ctx = ctx;
        this.config = ctx.channel().config();
    }

    public void applicationRead() {
        requested = true;
        unsatisfied = !isAutoRead();
    }

    public void transportRead() {
        transportReading = true;
    }

    public void transportReadComplete() {
        transportReading = false;
        transportCompleted = true;
    }

    /** Fires plaintext. The demand is settled first, so that a {@code read()} from the receiver counts anew. */
    public void deliver(ByteBuf plaintext) {
        delivered += plaintext.readableBytes();
        deliveredSinceComplete = true;
        satisfy();
        ctx.fireChannelRead(plaintext);
    }

    public long bytesDelivered() {
        return delivered;
    }

    public void satisfy() {
        if (unsatisfied) {
            unsatisfied = false;
            requested = false;
        }
    }

    /** Whether the transport fired {@code channelReadComplete}, or plaintext came with no transport read around it. */
    public boolean isCompletionDue() {
        return transportCompleted || (deliveredSinceComplete && !transportReading);
    }

    public void complete() {
        transportCompleted = false;
        deliveredSinceComplete = false;
        ctx.fireChannelReadComplete();
    }

    /** Lets handlers that flush on {@code channelReadComplete} do so before an ending. */
    public void completeNow() {
        if (transportCompleted || deliveredSinceComplete) {
            complete();
        }
    }

    public boolean isRequested() {
        return requested;
    }

    /** Whether the handler or an unanswered {@code read()} wants input that will not come unasked. */
    public boolean mustAskFor(boolean handlerWantsInput) {
        return (handlerWantsInput || unsatisfied) && !transportReading && !isAutoRead();
    }

    public void ask() {
        requested = false;
        // Turning autoRead off withdraws a read that was asked for under it.
        transportReading = !isAutoRead();
        ctx.read();
    }

    /** Tells the pipeline, once, that no more input will come. */
    public void fireInputShutdown() {
        if (!shutdownFired) {
            shutdownFired = true;
            ctx.fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
            ctx.fireUserEventTriggered(ChannelInputShutdownReadComplete.INSTANCE);
        }
    }

    /** The handler has ended. If the channel lives on, a read that has had no answer still stands. */
    public void handBack() {
        if ((requested || unsatisfied) && ctx.channel().isActive()) {
            ctx.read();
        }
    }

    private boolean isAutoRead() {
        return config.isAutoRead();
    }
}
