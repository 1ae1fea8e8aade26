package dev.biopair.proxy.relay;

import dev.biopair.netty.BioPairHandler;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.ssl.ReferenceCountedOpenSslEngine;
import io.netty.util.concurrent.Future;
import java.lang.reflect.Field;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/**
 * Lets a reply follow the peer's TLS 1.2 close_notify, as OpenSSL does. The engines end their output when they read it.
 *
 * <p>Under TLS 1.2 an alert can be told from outside, so this handler, which sits beneath TLS, sees it coming. Netty's
 * tcnative engine can be kept from answering: it then verifies the alert, and the input is ended behind it. The JDK's
 * cannot, so there the alert waits unread until the reply has ended or has stayed quiet for a while. Either way no end is
 * passed on before the engine has verified it.
 */
final class Tls12HalfClose extends ChannelDuplexHandler {
    private static final long QUIET_MILLIS = 2000;

    /** More than two alerts with the longest padding. */
    private static final int MAX_HELD_BYTES = 1024;

    /** Netty's engine answers a close_notify unless this says that it has, and no public call sets it. */
    private static final @Nullable Field ANSWERED = findAnsweredFlag();

    private enum State {
        WATCHING,
        HOLDING,
        /** The engine has the alert, and has been told that the input ended behind it. */
        ENDED
    }

    private final BioPairHandler tls;
    private final RecordScanner records = new RecordScanner();
    private State state = State.WATCHING;
    private ByteBuf held = Unpooled.EMPTY_BUFFER;
    private @Nullable Future<?> timer;
    private boolean replying;

    Tls12HalfClose(BioPairHandler tls) {
        this.tls = tls;
    }

    /** No reply can follow, or TLS 1.3 needs no help. */
    static void standDown(ChannelPipeline pipeline) {
        Tls12HalfClose handler = pipeline.get(Tls12HalfClose.class);
        if (handler != null && handler.state != State.ENDED) {
            pipeline.remove(handler);
        }
    }

    /** Whether an input that ended between records did so behind a verified alert. */
    static boolean endedInput(ChannelPipeline pipeline) {
        Tls12HalfClose handler = pipeline.get(Tls12HalfClose.class);
        return handler != null && handler.state == State.ENDED;
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        ByteBuf in = (ByteBuf) message;
        switch (state) {
            case WATCHING -> watch(ctx, in);
            case HOLDING -> hold(ctx, in);
            case ENDED -> {
                boolean data = in.isReadable() && in.getByte(in.readerIndex()) == RecordScanner.APPLICATION_DATA;
                in.release();
                if (data) {
                    ctx.fireExceptionCaught(new DecoderException("data followed the peer's closing alert"));
                }
            }
        }
    }

    private void watch(ChannelHandlerContext ctx, ByteBuf in) {
        int beforeAlert = records.bytesBeforeAlert(in);
        if (beforeAlert < 0) {
            ctx.fireChannelRead(in);
            return;
        }
        if (beforeAlert > 0) {
            // This may complete the handshake.
            ctx.fireChannelRead(in.readRetainedSlice(beforeAlert));
        }
        if (!ctx.isRemoved() && tls.handshakeFuture().isSuccess()) {
            state = State.HOLDING;
            held = Unpooled.buffer();
            hold(ctx, in);
        } else {
            leave(ctx);
            ctx.fireChannelRead(in);
        }
    }

    private void hold(ChannelHandlerContext ctx, ByteBuf in) {
        if (held.readableBytes() + in.readableBytes() > MAX_HELD_BYTES) {
            leave(ctx);
            ctx.fireChannelRead(in);
            return;
        }
        held.writeBytes(in);
        in.release();
        int alertLength = RecordScanner.lengthOfWholeRecord(held);
        if (alertLength > 0 && keepFromAnswering(tls.engine())) {
            state = State.ENDED;
            ByteBuf all = takeHeld();
            ctx.fireChannelRead(all.readRetainedSlice(alertLength));
            channelRead(ctx, all);
            ctx.fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
        } else if (timer == null) {
            awaitQuiet(ctx);
        }
    }

    private void awaitQuiet(ChannelHandlerContext ctx) {
        replying = false;
        timer = ctx.executor()
                .schedule(
                        () -> {
                            if (state == State.HOLDING
                                    && (replying || !ctx.channel().isWritable())) {
                                awaitQuiet(ctx);
                            } else {
                                standDown(ctx.pipeline());
                            }
                        },
                        QUIET_MILLIS,
                        TimeUnit.MILLISECONDS);
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        replying = true;
        ctx.write(message, promise);
    }

    @Override
    public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
        if (event instanceof ChannelInputShutdownEvent) {
            if (state == State.ENDED) {
                return;
            }
            // Most peers that end TCP too have closed, and wait for nothing.
            leave(ctx);
        }
        ctx.fireUserEventTriggered(event);
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        standDown(ctx.pipeline());
        ctx.fireExceptionCaught(cause);
    }

    @Override
    public void channelInactive(ChannelHandlerContext ctx) {
        standDown(ctx.pipeline());
        ctx.fireChannelInactive();
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        if (timer != null) {
            timer.cancel(false);
        }
        if (held.isReadable()) {
            ctx.fireChannelRead(takeHeld()).fireChannelReadComplete();
        }
    }

    private void leave(ChannelHandlerContext ctx) {
        if (!ctx.isRemoved()) {
            ctx.pipeline().remove(this);
        }
    }

    private ByteBuf takeHeld() {
        ByteBuf taken = held;
        held = Unpooled.EMPTY_BUFFER;
        return taken;
    }

    private static boolean keepFromAnswering(SSLEngine engine) {
        if (ANSWERED == null || !(engine instanceof ReferenceCountedOpenSslEngine)) {
            return false;
        }
        try {
            ANSWERED.setBoolean(engine, true);
            return true;
        } catch (IllegalAccessException e) {
            return false;
        }
    }

    private static @Nullable Field findAnsweredFlag() {
        try {
            Field flag = ReferenceCountedOpenSslEngine.class.getDeclaredField("receivedShutdown");
            return flag.trySetAccessible() ? flag : null;
        } catch (NoSuchFieldException e) {
            return null;
        }
    }
}
