package dev.biopair.proxy.relay;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.util.ReferenceCountUtil;
import java.nio.channels.ClosedChannelException;

/** A step that a socket takes before it carries data. It is the pipeline's last handler until the step succeeds. */
abstract class Opening extends ChannelInboundHandlerAdapter {
    final Relay relay;
    private final Channel socket;
    private boolean heard;
    private boolean over;

    Opening(Relay relay, Channel socket) {
        this.relay = relay;
        this.socket = socket;
    }

    /** Adds what the step needs beneath this handler. */
    abstract void addHandlers(ChannelPipeline pipeline);

    /** Tells the relay. It is called once at most, and the socket is closing by then. */
    abstract void failed(Throwable cause);

    final void begin() {
        ChannelPipeline pipeline = socket.pipeline().addLast(new FirstBytes());
        try {
            addHandlers(pipeline);
            pipeline.addLast(this);
        } catch (RuntimeException e) {
            pipeline.addLast(this);
            fail(e);
        }
    }

    /** Whether the peer has sent anything in this step. */
    final boolean hasHeard() {
        return heard;
    }

    /** Leaves the pipeline, and returns true, unless the step has failed already. */
    final boolean succeed() {
        if (over) {
            return false;
        }
        over = true;
        socket.pipeline().remove(this);
        return true;
    }

    /** Closes in the ordinary way, so that an alert arrives, and tells nobody. */
    final void abandon() {
        over = true;
        if (socket.isOpen()) {
            // From below TLS and the framing, which would wait to say goodbye.
            socket.pipeline().firstContext().close();
        }
    }

    final void fail(Throwable cause) {
        if (!over) {
            abandon();
            failed(cause);
        }
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        ReferenceCountUtil.release(message);
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (event instanceof ChannelInputShutdownEvent) {
            fail(new ClosedChannelException());
        }
    }

    @Override
    public final void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        fail(cause);
    }

    @Override
    public final void channelUnregistered(ChannelHandlerContext ctx) {
        fail(new ClosedChannelException());
        relay.socketGone();
    }

    private final class FirstBytes extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            heard = true;
            ctx.pipeline().remove(this);
            ctx.fireChannelRead(message);
        }
    }
}
