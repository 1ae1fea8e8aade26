package dev.biopair.netty;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.internal.ending.Event;
import dev.biopair.netty.internal.pump.Dispatch;
import dev.biopair.netty.internal.pump.Pump;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The side of a {@link BioPairHandler} that faces the pipeline. It passes each callback to the connection's pump. */
abstract class PumpedHandler extends ChannelDuplexHandler {
    private volatile @Nullable ChannelHandlerContext context;
    private volatile boolean repliesAfterClose;
    private @Nullable Pump pump;

    /** Starts the pump that the supplier makes, unless this handler already has one. */
    void start(ChannelHandlerContext ctx, Supplier<Pump> newPump) {
        if (context != null) {
            throw new IllegalStateException("add a BioPairHandler or its adapter, not both, and to one pipeline only");
        }
        pump = newPump.get();
        context = ctx;
        if (repliesAfterClose) {
            pump.replyAfterClose();
        }
        pump.added();
    }

    /** Any thread may call, also before there is a pump. */
    void makePumpReplyAfterClose() {
        repliesAfterClose = true;
        if (context != null) {
            pump().replyAfterClose();
        }
    }

    boolean isAdded() {
        return context != null;
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        if (ctx.equals(context)) {
            pump().removed();
        }
    }

    @Override
    public void channelRegistered(ChannelHandlerContext ctx) {
        pump().registered(true);
        ctx.fireChannelRegistered();
    }

    @Override
    public void channelUnregistered(ChannelHandlerContext ctx) {
        pump().registered(false);
        ctx.fireChannelUnregistered();
    }

    @Override
    public void channelActive(ChannelHandlerContext ctx) {
        ctx.fireChannelActive();
        pump().run();
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        pump().inactive();
        ctx.fireChannelInactive();
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (message instanceof ByteBuf bytes) {
            pump().received(bytes);
        } else {
            ctx.fireChannelRead(message);
        }
    }

    @Override
    public void channelReadComplete(ChannelHandlerContext ctx) {
        pump().readComplete();
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        pump().userEvent(event);
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        pump().transportFailed(cause);
    }

    @Override
    public void read(ChannelHandlerContext ctx) {
        pump().read();
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        pump().write(message, promise);
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        pump().flush();
    }

    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        close(false, promise);
    }

    /** TLS cannot outlive its connection, so this closes. */
    @Override
    public void disconnect(ChannelHandlerContext ctx, ChannelPromise promise) {
        close(ctx, promise);
    }

    void close(boolean flushFirst, ChannelPromise promise) {
        if (promise.setUncancellable()) {
            pump().call(Event.CLOSE, flushFirst, promise);
        }
    }

    /** Makes a call that flushes, once the writes that came before it have arrived. */
    ChannelFuture behindWrites(Event call, ChannelPromise promise) {
        Dispatch.behindWrites(context(), promise, () -> pump().call(call, true, promise));
        return promise;
    }

    ChannelHandlerContext context() {
        ChannelHandlerContext ctx = context;
        if (ctx == null) {
            throw new IllegalStateException("the handler has not been added to the pipeline of a registered channel");
        }
        return ctx;
    }

    Pump pump() {
        return requireNonNull(pump);
    }
}
