package dev.biopair.netty;

import io.netty.channel.ChannelConfig;
import io.netty.channel.ChannelHandlerContext;

/** Decides when the transport is asked to read, and when the pipeline hears that a read is complete. */
final class ReadDemand {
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

    ReadDemand(ChannelHandlerContext ctx) {
        this.ctx = ctx;
        this.config = ctx.channel().config();
    }

    void applicationRead() {
        requested = true;
        unsatisfied = !isAutoRead();
    }

    void transportRead() {
        transportReading = true;
    }

    void transportReadComplete() {
        transportReading = false;
        transportCompleted = true;
    }

    /** Call before firing plaintext, so that a {@code read()} from the receiver counts anew. */
    void delivering() {
        deliveredSinceComplete = true;
        satisfy();
    }

    void satisfy() {
        if (unsatisfied) {
            unsatisfied = false;
            requested = false;
        }
    }

    /** Whether the transport fired {@code channelReadComplete}, or plaintext came with no transport read around it. */
    boolean isCompletionDue() {
        return transportCompleted || (deliveredSinceComplete && !transportReading);
    }

    void complete() {
        transportCompleted = false;
        deliveredSinceComplete = false;
        ctx.fireChannelReadComplete();
    }

    /** Lets handlers that flush on {@code channelReadComplete} do so before an ending. */
    void completeNow() {
        if (transportCompleted || deliveredSinceComplete) {
            complete();
        }
    }

    boolean isRequested() {
        return requested;
    }

    /** Whether the handler or an unanswered {@code read()} wants input that will not come unasked. */
    boolean mustAskFor(boolean handlerWantsInput) {
        return (handlerWantsInput || unsatisfied) && !transportReading && !isAutoRead();
    }

    void ask() {
        requested = false;
        // Turning autoRead off withdraws a read that was asked for under it.
        transportReading = !isAutoRead();
        ctx.read();
    }

    /** The handler has ended. If the channel lives on, a read that has had no answer still stands. */
    void handBack() {
        if ((requested || unsatisfied) && ctx.channel().isActive()) {
            ctx.read();
        }
    }

    private boolean isAutoRead() {
        return config.isAutoRead();
    }
}
