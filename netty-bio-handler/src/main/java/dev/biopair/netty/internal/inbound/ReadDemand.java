package dev.biopair.netty.internal.inbound;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.flow.FlowControlHandler;
import javax.net.ssl.SSLException;
import org.jspecify.annotations.Nullable;

/** Decides when the transport is asked to read, and when the pipeline hears that a read is complete. */
public final class ReadDemand {
    private final ChannelHandlerContext ctx;

    /** Null unless input is being held. */
    private @Nullable ReadPause pause;

    /** Whether, once reading has begun, any read that gave no plaintext is followed by another. */
    private final boolean persistent;

    private boolean begun;

    /** A {@code read()} has still to be passed on. */
    private boolean requested;

    /** With autoRead off, a {@code read()} has not yielded plaintext yet. */
    private boolean unsatisfied;

    /** The transport will fire {@code channelReadComplete} without being asked again. */
    private boolean transportReading;

    private boolean transportCompleted;
    private boolean deliveredSinceComplete;
    /** The transport's read under way gave plaintext, and {@link #completeNow()} has already reported it complete. */
    private boolean completedEarly;

    private boolean deliveredSinceRead;

    /** Since the last {@code read()}, plaintext was delivered with autoRead off, and may be queued above. */
    private boolean deliveredWhileOff;

    private long delivered;

    public ReadDemand(ChannelHandlerContext ctx, boolean persistent) {
        this.persistent = persistent;
        this.ctx = ctx;
    }

    public void applicationRead() {
        requested = true;
        unsatisfied = !isAutoRead();
        deliveredSinceRead = false;
        deliveredWhileOff = false;
        begun = true;
    }

    /** Counts as the application's first read, as a flush and a client's first flight do on {@code SslHandler}. */
    public void begin() {
        begun = true;
    }

    /** Whether plaintext must wait, though the handshake has been read unasked. */
    public boolean awaitsFirstRead() {
        return persistent && !begun && !isAutoRead() && ctx.channel().isActive();
    }

    /** Whether the application has yet to ask for what follows the last plaintext. */
    public boolean isBehind() {
        if (isAutoRead()) {
            // It may have just been turned on, with a FlowControlHandler part of the way through its queue.
            return deliveredWhileOff && hasFlowControl();
        }
        return deliveredSinceRead && (!unsatisfied || hasFlowControl());
    }

    /** Counts input that the filter cannot take yet. At half the limit, reading pauses until {@link #resume()}. */
    public void hold(int bytes, int limit) throws SSLException {
        if (pause == null) {
            pause = new ReadPause(ctx, limit);
        }
        pause.hold(bytes);
    }

    public void resume() {
        ReadPause ended = pause;
        if (ended != null) {
            pause = null;
            ended.readComplete();
        }
    }

    public void transportRead() {
        transportReading = true;
        begun = begun || !persistent || isAutoRead();
    }

    public void transportReadComplete() {
        transportReading = false;
        transportCompleted = true;
        unsatisfied |= persistent && begun && !deliveredSinceComplete && !completedEarly && !isAutoRead();
        if (pause != null) {
            pause.readComplete();
        }
    }

    /** Call once the input of a {@code channelRead} has been dealt with, so that no callback sees autoRead borrowed. */
    public void pauseIfDue() {
        if (pause != null) {
            pause.stopTransport();
        }
    }

    public void deliver(ByteBuf plaintext) {
        if (pause != null) {
            pause.giveBackAutoRead();
        }
        delivered += plaintext.readableBytes();
        deliveredSinceComplete = true;
        deliveredSinceRead = true;
        deliveredWhileOff |= !isAutoRead();
        // As on a socket, a read() from inside a delivery is not answered by the rest of the same transport read. That
        // may be only part of a message, and a decoder above would not ask again.
        unsatisfied &= requested;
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

    /**
     * A read that gave no plaintext is not complete for an application that waits for some: a {@code FlowControlHandler}
     * would forget that it had asked. Nor is it reported to an application that is behind: on Netty 4.1.100 a decoder would answer it
     * with a {@code read()}, which we would take for the application's.
     */
    public void complete(boolean evenIfEmpty) {
        boolean reported = deliveredSinceComplete
                || (!unsatisfied && !isBehind())
                || evenIfEmpty
                || (persistent && !completedEarly && !hasFlowControl());
        completedEarly = transportReading && !transportCompleted && (completedEarly || deliveredSinceComplete);
        transportCompleted = false;
        deliveredSinceComplete = false;
        if (reported) {
            ctx.fireChannelReadComplete();
        }
    }

    /** Lets handlers that flush on {@code channelReadComplete} do so before an ending. */
    public void completeNow() {
        if (transportCompleted || deliveredSinceComplete) {
            complete(false);
        }
    }

    /** Whether the application or the handler wants input that will not come unasked. */
    public boolean mustAsk(boolean handlerWantsInput) {
        if (pause != null && pause.isPaused()) {
            return false;
        }
        if (!requested && !unsatisfied && !handlerWantsInput) {
            return false;
        }
        // A read() that was made under autoRead is withdrawn by turning that off.
        return isAutoRead()
                ? requested
                : (requested && unsatisfied) || ((handlerWantsInput || unsatisfied) && !transportReading);
    }

    public void ask() {
        requested = false;
        transportReading = !isAutoRead();
        ctx.read();
    }

    /** The handler has ended. If the channel lives on, a read that has had no answer still stands. */
    public void handBack() {
        if ((requested || unsatisfied) && ctx.channel().isActive()) {
            ctx.read();
        }
    }

    private boolean hasFlowControl() {
        return ctx.pipeline().get(FlowControlHandler.class) != null;
    }

    public boolean isAutoRead() {
        return ctx.channel().config().isAutoRead();
    }
}
