package dev.biopair.netty.codec;

import static java.util.Objects.requireNonNull;

import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpMessage;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.handler.codec.http.websocketx.WebSocket13FrameEncoder;
import io.netty.handler.codec.http.websocketx.WebSocketHandshakeException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The HTTP exchange that opens a WebSocket. Netty's handshakers write from the pipeline's tail, which would send their
 * HTTP through the TLS handler, so this borrows their messages and checks and writes from beneath the codec.
 */
abstract class WebSocketUpgrade extends SimpleChannelInboundHandler<HttpObject> {
    private record Owner(ChannelHandlerContext ctx, WebSocketFrameCodec codec, int maxFrameSize) {}

    private final boolean client;
    private final ChannelHandler httpDecoder;
    private final ChannelHandler httpEncoder;
    private @Nullable Owner owner;

    WebSocketUpgrade(boolean client, ChannelHandler httpDecoder, ChannelHandler httpEncoder) {
        this.client = client;
        this.httpDecoder = httpDecoder;
        this.httpEncoder = httpEncoder;
    }

    /** Throws unless the peer's message agrees to the upgrade. */
    abstract void check(HttpMessage head);

    /** The peer's message has ended, and HTTP can still be written. */
    void accepted(ChannelHandlerContext ctx) {}

    /** The connection is about to be closed. */
    void refused(ChannelHandlerContext ctx) {}

    final void install(ChannelHandlerContext codecContext, WebSocketFrameCodec codec, int maxFrameSize) {
        owner = new Owner(codecContext, codec, maxFrameSize);
        for (ChannelHandler handler : List.of(httpDecoder, httpEncoder, this)) {
            codecContext.pipeline().addBefore(codecContext.name(), null, handler);
        }
    }

    @Override
    protected final void channelRead0(ChannelHandlerContext ctx, HttpObject message) {
        Owner served = requireNonNull(owner);
        if (served.codec.hasFailed()) {
            return;
        }
        try {
            if (message.decoderResult().isFailure()) {
                // The decoder's own message may quote the peer.
                throw new WebSocketHandshakeException("the WebSocket upgrade is malformed, oversized or cut HTTP ("
                        + message.decoderResult().cause().getClass().getSimpleName() + ")");
            }
            if (message instanceof HttpMessage head) {
                check(head);
            }
            if (message instanceof HttpContent body && body.content().isReadable()) {
                throw new WebSocketHandshakeException("the WebSocket upgrade has a body");
            }
        } catch (WebSocketHandshakeException refusal) {
            refused(ctx);
            served.codec.fail(served.ctx, refusal);
            return;
        }
        if (message instanceof LastHttpContent) {
            accepted(ctx);
            switchToFrames(ctx.pipeline(), served);
        }
    }

    private void switchToFrames(ChannelPipeline pipeline, Owner served) {
        pipeline.remove(this);
        pipeline.replace(httpEncoder, null, new WebSocket13FrameEncoder(client));
        served.codec.upgraded();
        // Hands the bytes behind the HTTP message to the new decoder.
        pipeline.replace(
                httpDecoder,
                null,
                new CutAwareWebSocketDecoder(
                        !client, served.maxFrameSize, () -> served.codec.cut(served.ctx, "inside a WebSocket frame")));
        served.codec.sendFlushed(served.ctx);
    }
}
