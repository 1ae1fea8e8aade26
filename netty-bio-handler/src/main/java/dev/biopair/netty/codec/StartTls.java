package dev.biopair.netty.codec;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslContext;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerAdapter;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandler;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.CombinedChannelDuplexHandler;
import io.netty.handler.codec.ByteToMessageCodec;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.MessageToByteEncoder;
import io.netty.handler.codec.MessageToMessageCodec;
import io.netty.handler.codec.MessageToMessageDecoder;
import io.netty.handler.codec.MessageToMessageEncoder;
import io.netty.handler.ssl.SniHandler;
import io.netty.handler.ssl.SslClientHelloHandler;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.Future;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import javax.net.ssl.SSLException;

/**
 * Upgrades a live channel to TLS, so that no cleartext can pass for protected data.
 *
 * <pre>{@code
 * // In the handler that has just read the STARTTLS command:
 * StartTls.server(ctx, Unpooled.copiedBuffer("220 Ready\r\n", US_ASCII),
 *         BioPairHandler.tlsServer(sslContext).build(), new LineBasedFrameDecoder(512));
 * }</pre>
 *
 * <p>A decoder that has seen cleartext may still hold some, so none is used again. The decoders and encoders before the
 * caller, which are those built on netty-codec's base classes or on {@link CombinedChannelDuplexHandler}, are removed,
 * and the given handlers go just before the caller. A caller that is itself a {@link ByteToMessageDecoder}, a
 * {@link ByteToMessageCodec} or a combined handler is replaced too, as is the combined handler of a decoder that calls.
 * Other handlers before the caller, such as a logger or an idle timer, stay beneath TLS: they see ciphertext, and what
 * they write is not encrypted. So do a {@link FramingCodec}, an outer TLS handler, and all that comes before either.
 *
 * <p>If any input was waiting behind the command, nothing is sent, the handshake fails with an {@link SSLException} that
 * says so, and the channel is closed. The one thing out of reach is the message in the caller's own hands: a caller that
 * reads raw buffers must refuse bytes that follow the command in the same buffer. A protocol whose client does not wait,
 * such as MySQL's, needs {@link #serverWithoutGoAhead}.
 *
 * <p>A server may give an {@link SniHandler}, or any other {@link SslClientHelloHandler}, in the TLS handler's place.
 * Writes then wait until it has chosen, and the channel is closed if it fails to. Give it a handshake timeout, as it has
 * none by default, and contexts from {@link BioPairSslContext#wrap(SslContext)}.
 *
 * <p>Call it on the channel's event loop, from the {@code channelRead} or {@code decode} that saw the command or its
 * answer. The caller must still be in the pipeline, and have no executor of its own. What it wrote before the call is
 * flushed in clear. Whatever is written after the call is encrypted, on any thread: from the channel, from the caller's
 * context even if the caller was replaced, and from the context of a codec that was removed. All of these pass through
 * the new encoders, and a close from any of them sends close_notify.
 */
public final class StartTls {
    private static final List<Class<?>> CODEC_TYPES = List.of(
            ByteToMessageDecoder.class,
            ByteToMessageCodec.class,
            MessageToByteEncoder.class,
            MessageToMessageDecoder.class,
            MessageToMessageEncoder.class,
            MessageToMessageCodec.class,
            CombinedChannelDuplexHandler.class,
            CleartextBarrier.class,
            Detour.class);

    private StartTls() {}

    /**
     * Sends the go-ahead in clear, and waits for the client's handshake.
     *
     * @param ctx the caller's context
     * @param reply the go-ahead as it is on the wire; released in every case
     * @param handlers new handlers in pipeline order: a framing codec if any, a {@link BioPairHandler}, its adapter or an
     *     {@link SniHandler}, then decoders and encoders for the protected stream
     * @return the result of the handshake
     * @throws IllegalArgumentException if no TLS handler is among the handlers
     * @throws IllegalStateException if the call or the caller is not on the channel's event loop, or the caller has
     *     left the pipeline
     */
    public static Future<Channel> server(ChannelHandlerContext ctx, ByteBuf reply, ChannelHandler... handlers) {
        try {
            return upgrade(ctx, new CleartextBarrier(true), reply, Unpooled.EMPTY_BUFFER, handlers);
        } finally {
            reply.release();
        }
    }

    /**
     * Waits for the client's handshake in a protocol that has no go-ahead, where it may already have begun. Bytes that were
     * waiting go to TLS, which refuses any that are not a handshake. None reaches the application. The decoder of the
     * request must pass each message on before it decodes the next, as a {@link ByteToMessageDecoder} does.
     *
     * @param ctx the caller's context
     * @param handlers as for {@link #server}
     * @return the result of the handshake
     * @throws IllegalArgumentException if no TLS handler is among the handlers
     * @throws IllegalStateException as for {@link #server}
     */
    public static Future<Channel> serverWithoutGoAhead(ChannelHandlerContext ctx, ChannelHandler... handlers) {
        return serverWithoutGoAhead(ctx, Unpooled.EMPTY_BUFFER, handlers);
    }

    /**
     * As {@link #serverWithoutGoAhead(ChannelHandlerContext, ChannelHandler...)}, for a caller that reads raw buffers.
     *
     * @param ctx the caller's context
     * @param unread what followed the request in the caller's buffer; released in every case
     * @param handlers as for {@link #server}
     * @return the result of the handshake
     * @throws IllegalArgumentException if no TLS handler is among the handlers
     * @throws IllegalStateException as for {@link #server}
     */
    public static Future<Channel> serverWithoutGoAhead(
            ChannelHandlerContext ctx, ByteBuf unread, ChannelHandler... handlers) {
        try {
            return upgrade(ctx, new CleartextBarrier(false), Unpooled.EMPTY_BUFFER, unread, handlers);
        } finally {
            unread.release();
        }
    }

    /**
     * Starts the handshake, once the server's go-ahead has been read.
     *
     * @param ctx the caller's context
     * @param handlers as for {@link #server}, but with no {@link SniHandler}
     * @return the result of the handshake
     * @throws IllegalArgumentException if no TLS handler is among the handlers
     * @throws IllegalStateException if the call or the caller is not on the channel's event loop, or the caller has
     *     left the pipeline
     */
    public static Future<Channel> client(ChannelHandlerContext ctx, ChannelHandler... handlers) {
        if (TlsHandlers.isSelector(findTls(handlers))) {
            throw new IllegalArgumentException("an SniHandler is for a server, and this is a client");
        }
        return upgrade(ctx, new CleartextBarrier(true), Unpooled.EMPTY_BUFFER, Unpooled.EMPTY_BUFFER, handlers);
    }

    private static Future<Channel> upgrade(
            ChannelHandlerContext ctx,
            CleartextBarrier barrier,
            ByteBuf reply,
            ByteBuf unread,
            ChannelHandler[] handlers) {
        findTls(handlers);
        checkCaller(ctx);
        ChannelPipeline pipeline = ctx.pipeline();
        ChannelHandlerContext top = mayHoldInput(ctx) ? markAfter(ctx) : ctx;
        top.flush();

        Deque<List<ChannelHandlerContext>> stale = codecsBefore(top);
        for (List<ChannelHandlerContext> run : stale) {
            Detour.around(run.get(run.size() - 1), run.get(0), top);
        }
        pipeline.addBefore(top.name(), null, barrier);
        ChannelHandlerContext beneathTls = pipeline.context(barrier);
        Future<Channel> handshake;
        try {
            barrier.begin(Views.of(ctx.alloc(), reply.retain()));
            handshake = addBefore(top, handlers);
            if (unread.isReadable()) {
                beneathTls.fireChannelRead(Views.of(ctx.alloc(), unread.retain()));
            }
        } catch (RuntimeException | Error halfBuilt) {
            barrier.refuse(halfBuilt);
            throw halfBuilt;
        }
        // The nearest goes first, so that each one hands what it holds straight to the barrier.
        stale.stream().flatMap(List::stream).forEach(codec -> {
            if (pipeline.context(codec.name()) == codec) {
                pipeline.remove(codec.name());
            }
        });
        return handshake;
    }

    /** Returns the result of the first TLS layer's handshake. */
    private static Future<Channel> addBefore(ChannelHandlerContext top, ChannelHandler[] handlers) {
        List<Future<Channel>> handshakes = new ArrayList<>();
        for (ChannelHandler handler : handlers) {
            top.pipeline().addBefore(top.name(), null, handler);
            BioPairHandler tls = TlsHandlers.unwrap(handler);
            if (tls != null) {
                // One that was built with startTls would send the first flush in clear, so that one is empty.
                top.flush();
                handshakes.add(tls.handshakeFuture());
            } else if (TlsHandlers.isSelector(handler)) {
                handshakes.add(SelectionGate.addAfter(top.pipeline().context(handler)));
            }
        }
        return handshakes.get(0);
    }

    private static void checkCaller(ChannelHandlerContext ctx) {
        // Cleartext that waits in the queue of another executor would be out of the barrier's reach.
        if (!ctx.channel().eventLoop().inEventLoop() || !ctx.executor().inEventLoop()) {
            throw new IllegalStateException(
                    "StartTls must be called on the channel's event loop, by a handler that runs there");
        }
        if (ctx.isRemoved()) {
            throw new IllegalStateException("the caller of StartTls has left the pipeline: remove it after the call");
        }
    }

    /** A half of a combined handler has a context of its own, under the name of the whole. */
    private static boolean mayHoldInput(ChannelHandlerContext ctx) {
        ChannelHandler caller = ctx.handler();
        return caller instanceof ByteToMessageDecoder
                || caller instanceof ByteToMessageCodec
                || (ctx.pipeline().get(ctx.name()) instanceof CombinedChannelDuplexHandler
                        && caller instanceof ChannelOutboundHandler);
    }

    private static ChannelHandlerContext markAfter(ChannelHandlerContext ctx) {
        ChannelPipeline pipeline = ctx.pipeline();
        if (pipeline.get(Mark.class) != null) {
            pipeline.remove(Mark.class);
        }
        return pipeline.addAfter(ctx.name(), null, new Mark()).context(Mark.class);
    }

    private static ChannelHandler findTls(ChannelHandler[] handlers) {
        for (ChannelHandler handler : handlers) {
            if (TlsHandlers.unwrap(handler) != null || TlsHandlers.isSelector(handler)) {
                return handler;
            }
        }
        throw new IllegalArgumentException("the handlers include no BioPairHandler, its adapter or an SniHandler");
    }

    /** The cleartext protocol's codecs, in runs of neighbours. The nearest run, and the nearest in each, come first. */
    private static Deque<List<ChannelHandlerContext>> codecsBefore(ChannelHandlerContext top) {
        Deque<List<ChannelHandlerContext>> runs = new ArrayDeque<>();
        boolean inRun = false;
        List<String> names = top.pipeline().names();
        for (String name : names.subList(0, names.indexOf(top.name()))) {
            ChannelHandlerContext ctx = top.pipeline().context(name);
            ChannelHandler handler = ctx.handler();
            boolean stale = CODEC_TYPES.stream().anyMatch(type -> type.isInstance(handler));
            if (handler instanceof FramingCodec || handler instanceof BioPairHandler || handler instanceof SslHandler) {
                runs.clear();
                stale = false;
            } else if (stale) {
                if (!inRun) {
                    runs.push(new ArrayList<>());
                }
                runs.element().add(0, ctx);
            }
            inRun = stale;
        }
        return runs;
    }

    /** Keeps the place of a caller that is replaced: the new handlers go before it, and the caller writes from it. */
    private static final class Mark extends ChannelHandlerAdapter {}
}
