package dev.biopair.netty.codec;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.internal.websocket.WebSocketClientUpgrade;
import dev.biopair.netty.codec.internal.websocket.WebSocketServerUpgrade;
import dev.biopair.netty.codec.internal.websocket.WebSocketUpgrade;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.codec.http.websocketx.BinaryWebSocketFrame;
import io.netty.handler.codec.http.websocketx.CloseWebSocketFrame;
import io.netty.handler.codec.http.websocketx.CorruptedWebSocketFrameException;
import io.netty.handler.codec.http.websocketx.PingWebSocketFrame;
import io.netty.handler.codec.http.websocketx.PongWebSocketFrame;
import io.netty.handler.codec.http.websocketx.TextWebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocketCloseStatus;
import io.netty.handler.codec.http.websocketx.WebSocketFrame;
import java.net.URI;
import java.nio.channels.ClosedChannelException;
import org.jspecify.annotations.Nullable;

/**
 * Carries a stream in binary WebSocket messages. It needs {@code io.netty:netty-codec-http}.
 *
 * <p>{@link #server} and {@link #client} do the HTTP upgrade too, and hold writes until it is done. The TLS handler's
 * handshake timeout limits that wait.
 *
 * <pre>{@code
 * pipeline.addLast(WebSocketFrameCodec.server("/tls"), BioPairHandler.tlsServer(sslContext).build());
 * pipeline.addLast(WebSocketFrameCodec.client(uri), BioPairHandler.tlsClient(sslContext, host, port).build());
 * }</pre>
 *
 * <p>The constructors are for a channel that other handlers have upgraded. Add the codec and the TLS handler only once
 * that is complete, since Netty's handshakers write their HTTP through the whole pipeline.
 *
 * <p>Message boundaries mean nothing. A text message is an error. Pings are answered; while one answer is unwritten,
 * only the latest further ping is kept. Closing sends a Close frame, after close_notify. The peer's Close frame ends the
 * input, and is a truncation unless close_notify came before it.
 *
 * <p>{@link FramingCodec} says who owns the buffers, and what a bad frame does.
 */
public final class WebSocketFrameCodec extends FramingCodec {
    /** The largest frame that is accepted, unless another limit is given: 1 MiB. */
    public static final int DEFAULT_MAX_FRAME_SIZE = 1024 * 1024;

    /** What Netty's own decoder accepts by default. */
    private static final int MAX_SENT_FRAME_SIZE = 64 * 1024;

    private enum State {
        UPGRADING,
        OPEN,
        CLOSE_SENT
    }

    private final int maxFrameSize;
    private final @Nullable WebSocketUpgrade upgrade;
    private State state;
    private WebSocketCloseStatus closeStatus = WebSocketCloseStatus.NORMAL_CLOSURE;
    private boolean closeReceived;
    private boolean pongUnwritten;
    private byte @Nullable [] unansweredPing;

    /** Makes a codec for a channel that is already upgraded, with the default limit. */
    public WebSocketFrameCodec() {
        this(DEFAULT_MAX_FRAME_SIZE);
    }

    /**
     * Makes a codec for a channel that is already upgraded. The limit of the channel's frame decoder applies as well.
     *
     * @param maxFrameSize the largest payload that is sent or accepted; at least 1. No more than 64 KiB is ever sent.
     */
    public WebSocketFrameCodec(int maxFrameSize) {
        this(maxFrameSize, null);
    }

    private WebSocketFrameCodec(int maxFrameSize, @Nullable WebSocketUpgrade upgrade) {
        super(Math.min(maxFrameSize, MAX_SENT_FRAME_SIZE));
        this.maxFrameSize = maxFrameSize;
        this.upgrade = upgrade;
        state = upgrade == null ? State.OPEN : State.UPGRADING;
    }

    /**
     * Makes a codec that accepts one upgrade request, and refuses any other request.
     *
     * @param path the path to serve, such as {@code "/"}; a request's query is ignored
     * @return a codec for one channel
     */
    public static WebSocketFrameCodec server(String path) {
        return server(path, DEFAULT_MAX_FRAME_SIZE);
    }

    /**
     * As {@link #server(String)}, with another limit.
     *
     * @param path the path to serve
     * @param maxFrameSize as for {@link #WebSocketFrameCodec(int)}
     * @return a codec for one channel
     */
    public static WebSocketFrameCodec server(String path, int maxFrameSize) {
        return new WebSocketFrameCodec(maxFrameSize, new WebSocketServerUpgrade(path));
    }

    /**
     * Makes a codec that asks for the upgrade as soon as the channel is active.
     *
     * @param uri gives the request its host, path and query; it neither connects nor adds an outer TLS
     * @return a codec for one channel
     */
    public static WebSocketFrameCodec client(URI uri) {
        return client(uri, DEFAULT_MAX_FRAME_SIZE);
    }

    /**
     * As {@link #client(URI)}, with another limit.
     *
     * @param uri gives the request its host, path and query
     * @param maxFrameSize as for {@link #WebSocketFrameCodec(int)}
     * @return a codec for one channel
     */
    public static WebSocketFrameCodec client(URI uri, int maxFrameSize) {
        return new WebSocketFrameCodec(maxFrameSize, new WebSocketClientUpgrade(uri));
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        if (upgrade != null) {
            ctx.pipeline().addBefore(ctx.name(), null, new Views.Inbound());
            upgrade.install(ctx, forUpgrade(ctx), maxFrameSize);
        }
    }

    @Override
    protected Object encodeFrame(ByteBufAllocator allocator, ByteBuf payload, int remaining) {
        return new BinaryWebSocketFrame(payload.retain());
    }

    @Override
    protected ByteBuf decodeFrame(ByteBuf in) {
        return in.readRetainedSlice(in.readableBytes());
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (message instanceof WebSocketFrame frame) {
            try {
                if (!closeReceived && !hasFailed()) {
                    receive(ctx, frame);
                }
            } finally {
                frame.release();
            }
        } else if (message instanceof ByteBuf bytes) {
            bytes.release();
            fail(ctx, new IllegalStateException("no WebSocket frame decoder comes before the WebSocketFrameCodec"));
        } else {
            ctx.fireChannelRead(message);
        }
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        if (cause instanceof CorruptedWebSocketFrameException) {
            fail(ctx, cause);
        } else {
            ctx.fireExceptionCaught(cause);
        }
    }

    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        if (state == State.OPEN && ctx.channel().isActive()) {
            state = State.CLOSE_SENT;
            ctx.writeAndFlush(new CloseWebSocketFrame(closeStatus));
        }
        super.close(ctx, promise);
        failWrites(ctx, new ClosedChannelException());
    }

    @Override
    boolean maySend() {
        return state == State.OPEN;
    }

    @Override
    void failing(Throwable cause) {
        closeStatus = cause instanceof CorruptedWebSocketFrameException violation
                ? violation.closeStatus()
                : WebSocketCloseStatus.INTERNAL_SERVER_ERROR;
    }

    private WebSocketUpgrade.Codec forUpgrade(ChannelHandlerContext ctx) {
        return new WebSocketUpgrade.Codec() {
            @Override
            public void fail(Throwable cause) {
                WebSocketFrameCodec.this.fail(ctx, cause);
            }

            @Override
            public void upgraded(Runnable startDecoding) {
                state = State.OPEN;
                startDecoding.run();
                sendFlushed(ctx);
            }

            @Override
            public void cut() {
                WebSocketFrameCodec.this.cut(ctx, "inside a WebSocket frame");
            }
        };
    }

    private void receive(ChannelHandlerContext ctx, WebSocketFrame frame) {
        ByteBuf content = frame.content();
        if (frame instanceof CloseWebSocketFrame) {
            peerClosed(ctx);
        } else if (frame instanceof PingWebSocketFrame || frame instanceof PongWebSocketFrame) {
            if (frame instanceof PingWebSocketFrame) {
                unansweredPing = ByteBufUtil.getBytes(content);
                answerPing(ctx);
            }
            // With autoRead off, this makes the base class ask for another read, as no data came of this one.
            super.channelRead(ctx, Unpooled.EMPTY_BUFFER);
        } else if (frame instanceof TextWebSocketFrame) {
            refuse(ctx, WebSocketCloseStatus.INVALID_MESSAGE_TYPE, "a text message came where only binary ones may");
        } else if (content.readableBytes() > maxFrameSize) {
            refuse(
                    ctx,
                    WebSocketCloseStatus.MESSAGE_TOO_BIG,
                    "a WebSocket frame has " + content.readableBytes() + " bytes, and maxFrameSize is " + maxFrameSize);
        } else {
            super.channelRead(ctx, content.retain());
        }
    }

    private void refuse(ChannelHandlerContext ctx, WebSocketCloseStatus status, String reason) {
        fail(ctx, new CorruptedWebSocketFrameException(status, reason));
    }

    private void answerPing(ChannelHandlerContext ctx) {
        byte[] ping = unansweredPing;
        if (ping == null || pongUnwritten || state != State.OPEN) {
            return;
        }
        unansweredPing = null;
        pongUnwritten = true;
        ctx.writeAndFlush(new PongWebSocketFrame(Unpooled.wrappedBuffer(ping))).addListener(written -> {
            pongUnwritten = false;
            answerPing(ctx);
        });
    }

    /** After close_notify the TLS handler ends the connection itself, once its own data has left. */
    private void peerClosed(ChannelHandlerContext ctx) {
        closeReceived = true;
        BioPairHandler tls = TlsHandlers.after(ctx);
        if (tls == null) {
            close(ctx, ctx.newPromise());
            return;
        }
        tls.sslCloseFuture().addListener(ended -> {
            if (!ended.isSuccess()) {
                close(ctx, ctx.newPromise());
            }
        });
        ctx.fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
    }
}
