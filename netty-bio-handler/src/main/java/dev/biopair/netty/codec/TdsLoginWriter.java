package dev.biopair.netty.codec;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.BioPairHandler;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.channel.CoalescingBufferQueue;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.codec.UnsupportedMessageTypeException;
import io.netty.util.ReferenceCountUtil;
import java.nio.channels.ClosedChannelException;
import org.jspecify.annotations.Nullable;

/**
 * Sits just after a client's TLS handler. It holds all writes until the handshake has ended and the first packet of LOGIN7
 * is flushed. Then it gives TLS that packet alone, detaches it, and sends the rest in clear.
 */
final class TdsLoginWriter extends ChannelOutboundHandlerAdapter {
    private final BioPairHandler tls;
    private final TdsLoginPacket login = new TdsLoginPacket();
    private @Nullable CoalescingBufferQueue held;
    private @Nullable Throwable failure;
    private boolean loginFlushed;
    private boolean detaching;

    TdsLoginWriter(BioPairHandler tls) {
        this.tls = tls;
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        held = new CoalescingBufferQueue(ctx.channel(), 4, true);
        tls.handshakeFuture().addListener(ended -> {
            if (ended.isSuccess()) {
                sendIfReady(ctx);
            } else {
                failWrites(ctx, ended.cause());
            }
        });
    }

    @Override
    public void handlerRemoved(ChannelHandlerContext ctx) {
        failWrites(ctx, new ClosedChannelException());
    }

    @Override
    public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
        if (failure != null || !(message instanceof ByteBuf bytes)) {
            Throwable cause = failure != null ? failure : new UnsupportedMessageTypeException(message, ByteBuf.class);
            ReferenceCountUtil.release(message);
            promise.tryFailure(cause);
            return;
        }
        try {
            login.watch(bytes);
        } catch (DecoderException notALogin) {
            bytes.release();
            fail(ctx, notALogin);
            promise.tryFailure(notALogin);
            return;
        }
        try {
            held().add(Views.of(ctx.alloc(), bytes), promise);
        } catch (Throwable cause) {
            fail(ctx, cause);
            promise.tryFailure(cause);
        }
    }

    @Override
    public void flush(ChannelHandlerContext ctx) {
        loginFlushed = login.isComplete();
        sendIfReady(ctx);
    }

    private void sendIfReady(ChannelHandlerContext ctx) {
        if (!tls.handshakeFuture().isSuccess() || !loginFlushed || detaching || failure != null) {
            return;
        }
        detaching = true;
        ChannelPromise written = ctx.newPromise();
        try {
            ctx.write(held().remove(login.length(), written), written);
        } catch (Throwable cause) {
            fail(ctx, cause);
            written.tryFailure(cause);
            return;
        }
        // No flush comes first: the server's answer is in clear, and must not find TLS still there.
        tls.detach().addListener(left -> {
            Throwable cause = left.isSuccess() ? written.cause() : left.cause();
            if (cause == null) {
                leave(ctx);
            } else {
                failWrites(ctx, cause);
                ctx.close();
            }
        });
    }

    private void leave(ChannelHandlerContext ctx) {
        held().writeAndRemoveAll(ctx);
        if (!ctx.isRemoved()) {
            ctx.pipeline().remove(this);
        }
        ctx.flush();
    }

    private void fail(ChannelHandlerContext ctx, Throwable cause) {
        failWrites(ctx, cause);
        ctx.fireExceptionCaught(cause);
        ctx.close();
    }

    private void failWrites(ChannelHandlerContext ctx, Throwable cause) {
        if (failure == null) {
            failure = cause;
            held().releaseAndFailAll(ctx, cause);
        }
    }

    private CoalescingBufferQueue held() {
        return requireNonNull(held);
    }
}
