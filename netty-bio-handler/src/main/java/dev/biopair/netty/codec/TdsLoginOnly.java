package dev.biopair.netty.codec;

import dev.biopair.netty.BioPairHandler;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.ssl.SniHandler;
import io.netty.util.concurrent.Future;
import java.util.stream.Stream;

/**
 * TDS 7's login-only encryption, for when both sides have said ENCRYPT_OFF in PRELOGIN. One call runs the handshake,
 * protects the first packet of LOGIN7 and takes TLS out again, with no close_notify. The caller reads and writes TDS
 * packets as if there were no TLS.
 *
 * <pre>{@code
 * TdsLoginOnly.client(ctx, BioPairHandler.tlsClient(tls12Context, host, port).build(), packetDecoder);
 * ctx.writeAndFlush(login);
 * }</pre>
 *
 * <p>All that follows that packet is in clear, the rest of a longer LOGIN7 included. Nothing is sent in clear before it: if
 * the handshake fails, or the first packet is not a LOGIN7, a client's writes fail and the channel is closed.
 *
 * <p>Callers, threads and buffers are as {@link StartTls} says.
 */
public final class TdsLoginOnly {
    private TdsLoginOnly() {}

    /**
     * Answers PRELOGIN, and waits for the client's handshake. TLS has left by the time the login's first packet is read.
     *
     * @param ctx the caller's context
     * @param preloginReply as it is on the wire; released in every case
     * @param tls a {@link BioPairHandler}, its adapter, or an {@link SniHandler} as for {@link TdsHandshakeCodec}
     * @param codecs new decoders and encoders for TDS packets
     * @return the result of the handshake
     * @throws IllegalArgumentException if the handler was built with {@code mergeReads(true)}
     */
    public static Future<Channel> server(
            ChannelHandlerContext ctx, ByteBuf preloginReply, ChannelHandler tls, ChannelHandler... codecs) {
        BioPairHandler handler = TlsHandlers.unwrap(tls);
        if (handler != null && handler.mergesReads()) {
            preloginReply.release();
            throw TdsLoginReader.mergedReads();
        }
        return StartTls.server(ctx, preloginReply, handlers(tls, new TdsLoginReader(), codecs));
    }

    /**
     * Starts the handshake, once the server's PRELOGIN has been read. The login can be written at once.
     *
     * @param ctx the caller's context
     * @param tls a {@link BioPairHandler} or its adapter
     * @param codecs new decoders and encoders for TDS packets
     * @return the result of the handshake
     */
    public static Future<Channel> client(ChannelHandlerContext ctx, ChannelHandler tls, ChannelHandler... codecs) {
        BioPairHandler handler = TlsHandlers.unwrap(tls);
        if (handler == null) {
            throw new IllegalArgumentException("tls is neither a BioPairHandler nor its adapter");
        }
        return StartTls.client(ctx, handlers(tls, new TdsLoginWriter(handler), codecs));
    }

    private static ChannelHandler[] handlers(ChannelHandler tls, ChannelHandler login, ChannelHandler[] codecs) {
        return Stream.concat(Stream.of(new TdsHandshakeCodec(), tls, login), Stream.of(codecs))
                .toArray(ChannelHandler[]::new);
    }
}
