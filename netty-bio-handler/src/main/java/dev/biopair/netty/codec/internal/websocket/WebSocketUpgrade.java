package dev.biopair.netty.codec.internal.websocket;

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
public abstract class WebSocketUpgrade extends SimpleChannelInboundHandler<HttpObject> {
    /** The codec that waits for the upgrade. */
    public interface Codec {
        void fail(Throwable cause);

        /** Frames can be written. The action puts the frame decoder in place, which may deliver some at once. */
        void upgraded(Runnable startDecoding);

        /** The input has ended inside a frame. */
        void cut();
    }

    private final boolean client;
    private final ChannelHandler httpDecoder;
    private final ChannelHandler httpEncoder;
    private @Nullable Codec codec;
    private int maxFrameSize;
    private boolean agreed;
    private volatile @Nullable String subprotocol;

    WebSocketUpgrade(boolean client, ChannelHandler httpDecoder, ChannelHandler httpEncoder) {
        this.client = client;
        this.httpDecoder = httpDecoder;
        this.httpEncoder = httpEncoder;
    }

    /** Returns true if the peer's message agrees to the upgrade, and false if another is to follow. Otherwise it throws. */
    abstract boolean check(HttpMessage head);

    /** The peer's message has ended, and HTTP can still be written. */
    void accepted(ChannelHandlerContext ctx) {}

    /** The connection is about to be closed. */
    void refused(ChannelHandlerContext ctx) {}

    /** Any thread may call. */
    public final @Nullable String subprotocol() {
        return subprotocol;
    }

    final void agreeOn(@Nullable String subprotocol) {
        this.subprotocol = subprotocol;
    }

    /** Adds the HTTP handlers just before the codec's context. */
    public final void install(ChannelHandlerContext codecContext, Codec codec, int maxFrameSize) {
        this.codec = codec;
        this.maxFrameSize = maxFrameSize;
        for (ChannelHandler handler : List.of(httpDecoder, httpEncoder, this)) {
            codecContext.pipeline().addBefore(codecContext.name(), null, handler);
        }
    }

    @Override
    protected final void channelRead0(ChannelHandlerContext ctx, HttpObject message) {
        Codec served = codec;
        if (served == null) {
            return;
        }
        try {
            if (message.decoderResult().isFailure()) {
                // The decoder's own message may quote the peer.
                throw new WebSocketHandshakeException("the WebSocket upgrade is malformed, oversized or cut HTTP ("
                        + message.decoderResult().cause().getClass().getSimpleName() + ")");
            }
            if (message instanceof HttpMessage head) {
                agreed = check(head);
            }
            if (message instanceof HttpContent body && body.content().isReadable()) {
                throw new WebSocketHandshakeException("the WebSocket upgrade has a body");
            }
        } catch (WebSocketHandshakeException refusal) {
            codec = null; // The rest of a refused message is ignored.
            refused(ctx);
            served.fail(refusal);
            return;
        }
        if (agreed && message instanceof LastHttpContent) {
            accepted(ctx);
            switchToFrames(ctx.pipeline(), served);
        }
    }

    private void switchToFrames(ChannelPipeline pipeline, Codec served) {
        pipeline.remove(this);
        pipeline.replace(httpEncoder, null, client ? new MaskingFrameEncoder() : new WebSocket13FrameEncoder(false));
        ChannelHandler decoder = new CutAwareWebSocketDecoder(!client, maxFrameSize, served::cut);
        // Replacing the HTTP decoder hands the bytes behind its message to the new one.
        served.upgraded(() -> pipeline.replace(httpDecoder, null, decoder));
    }
}
