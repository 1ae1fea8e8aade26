package dev.biopair.netty.codec;

import dev.biopair.netty.BioPairHandler;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.CombinedChannelDuplexHandler;
import io.netty.handler.codec.ByteToMessageCodec;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.MessageToByteEncoder;
import io.netty.handler.codec.MessageToMessageCodec;
import io.netty.handler.codec.MessageToMessageDecoder;
import io.netty.handler.codec.MessageToMessageEncoder;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.Future;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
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
 * and the given handlers go just before the caller. A caller that is itself a {@link ByteToMessageDecoder} or a
 * {@link ByteToMessageCodec} is replaced too. Other handlers, such as a logger or an idle timer, stay and see
 * ciphertext. So do a {@link FramingCodec}, an outer TLS handler, and all that comes before either.
 *
 * <p>If any input was waiting behind the command, nothing is sent, the handshake fails with an {@link SSLException} that
 * says so, and the channel is closed. The one thing out of reach is the message in the caller's own hands: a caller that
 * reads raw buffers must refuse bytes that follow the command in the same buffer.
 *
 * <p>Call it on the channel's event loop, from the {@code channelRead} or {@code decode} that saw the command or its
 * answer. Whatever is written after the call is encrypted.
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
            CleartextBarrier.class);

    private StartTls() {}

    /**
     * Sends the go-ahead in clear, and waits for the client's handshake.
     *
     * @param ctx the caller's context
     * @param reply the go-ahead as it is on the wire; released in every case
     * @param handlers new handlers in pipeline order: a framing codec if any, a {@link BioPairHandler} or its adapter
     *     built without {@code startTls}, then decoders and encoders for the protected stream
     * @return the result of the handshake
     * @throws IllegalArgumentException if no TLS handler is among the handlers
     * @throws IllegalStateException if it is not called on the channel's event loop
     */
    public static Future<Channel> server(ChannelHandlerContext ctx, ByteBuf reply, ChannelHandler... handlers) {
        try {
            return upgrade(ctx, reply, handlers);
        } finally {
            reply.release();
        }
    }

    /**
     * Starts the handshake, once the server's go-ahead has been read.
     *
     * @param ctx the caller's context
     * @param handlers as for {@link #server}
     * @return the result of the handshake
     * @throws IllegalArgumentException if no TLS handler is among the handlers
     * @throws IllegalStateException if it is not called on the channel's event loop
     */
    public static Future<Channel> client(ChannelHandlerContext ctx, ChannelHandler... handlers) {
        return upgrade(ctx, Unpooled.EMPTY_BUFFER, handlers);
    }

    private static Future<Channel> upgrade(ChannelHandlerContext ctx, ByteBuf reply, ChannelHandler[] handlers) {
        BioPairHandler tls = findTls(handlers);
        if (!ctx.channel().eventLoop().inEventLoop()) {
            throw new IllegalStateException("StartTls must be called on the channel's event loop");
        }
        ChannelPipeline pipeline = ctx.pipeline();
        Deque<String> stale = codecsBefore(ctx);
        ctx.flush();

        CleartextBarrier barrier = new CleartextBarrier();
        // New handlers go before this mark, which stays put even if one of them adds others or removes itself.
        ChannelHandler mark = new ChannelInboundHandlerAdapter();
        if (ctx.handler() instanceof ByteToMessageDecoder || ctx.handler() instanceof ByteToMessageCodec) {
            stale.push(ctx.name());
            pipeline.addAfter(ctx.name(), null, mark);
        } else {
            pipeline.addBefore(ctx.name(), null, mark);
        }
        String place = pipeline.context(mark).name();
        pipeline.addBefore(place, null, barrier);
        barrier.begin(reply.retain());
        try {
            for (ChannelHandler handler : handlers) {
                pipeline.addBefore(place, null, handler);
            }
        } catch (RuntimeException halfBuilt) {
            barrier.refuse(halfBuilt);
            throw halfBuilt;
        }
        pipeline.remove(mark);
        // The nearest goes first, so that each one hands what it holds straight to the barrier.
        for (String name : stale) {
            if (pipeline.context(name) != null) {
                pipeline.remove(name);
            }
        }
        return tls.handshakeFuture();
    }

    private static BioPairHandler findTls(ChannelHandler[] handlers) {
        for (ChannelHandler handler : handlers) {
            BioPairHandler tls = TlsHandlers.unwrap(handler);
            if (tls != null) {
                return tls;
            }
        }
        throw new IllegalArgumentException("the handlers include neither a BioPairHandler nor its adapter");
    }

    /** The names of the cleartext protocol's codecs, the nearest first. */
    private static Deque<String> codecsBefore(ChannelHandlerContext ctx) {
        Deque<String> codecs = new ArrayDeque<>();
        for (Map.Entry<String, ChannelHandler> entry : ctx.pipeline()) {
            ChannelHandler handler = entry.getValue();
            if (entry.getKey().equals(ctx.name())) {
                break;
            }
            if (handler instanceof FramingCodec || handler instanceof BioPairHandler || handler instanceof SslHandler) {
                codecs.clear();
            } else if (CODEC_TYPES.stream().anyMatch(type -> type.isInstance(handler))) {
                codecs.push(entry.getKey());
            }
        }
        return codecs;
    }
}
