package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.internal.websocket.WebSocketClientUpgrade;
import dev.biopair.netty.codec.internal.websocket.WebSocketHeaders;
import dev.biopair.netty.codec.internal.websocket.WebSocketServerUpgrade;
import dev.biopair.netty.codec.internal.websocket.WebSocketUpgrade;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.PrematureChannelClosureException;
import io.netty.handler.codec.http.DefaultHttpHeaders;
import io.netty.handler.codec.http.HttpHeaders;
import io.netty.handler.codec.http.websocketx.BinaryWebSocketFrame;
import io.netty.handler.codec.http.websocketx.CloseWebSocketFrame;
import io.netty.handler.codec.http.websocketx.CorruptedWebSocketFrameException;
import io.netty.handler.codec.http.websocketx.PingWebSocketFrame;
import io.netty.handler.codec.http.websocketx.PongWebSocketFrame;
import io.netty.handler.codec.http.websocketx.TextWebSocketFrame;
import io.netty.handler.codec.http.websocketx.WebSocketCloseStatus;
import io.netty.handler.codec.http.websocketx.WebSocketFrame;
import java.net.URI;
import java.util.List;
import java.util.function.BiFunction;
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
 * only the latest further ping is kept. Closing sends a Close frame, after close_notify.
 *
 * <p>The peer's Close frame fires a {@link WebSocketCloseEvent} and ends both directions, even where half-closure is
 * allowed. After close_notify, what was written until then still leaves before the answer, and later writes fail. Without
 * close_notify it is a truncation, and is answered at once.
 *
 * <p>{@link FramingCodec} says who owns the buffers, and what a bad frame does.
 */
public final class WebSocketFrameCodec extends FramingCodec {
    /** The largest frame that is accepted, unless another limit is given: 1 MiB. */
    public static final int DEFAULT_MAX_FRAME_SIZE = 1024 * 1024;

    /** What Netty's own decoder accepts by default. */
    private static final int MAX_SENT_FRAME_SIZE = 64 * 1024;

    /** RFC 6455 defines no status beyond this one, though Netty's decoder lets them through. */
    private static final int MAX_CLOSE_STATUS = 4999;

    private enum State {
        UPGRADING,
        OPEN,
        /** The peer's Close has come, and what was written before it is leaving. */
        ANSWERING,
        CLOSE_SENT
    }

    private final int maxFrameSize;
    private final @Nullable WebSocketUpgrade upgrade;
    private State state;
    private WebSocketCloseStatus closeStatus = WebSocketCloseStatus.NORMAL_CLOSURE;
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
        return serverBuilder(path).maxFrameSize(maxFrameSize).build();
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
        return clientBuilder(uri).maxFrameSize(maxFrameSize).build();
    }

    /**
     * As {@link #server(String)}, with options.
     *
     * @param path the path to serve
     * @return a builder
     */
    public static Builder serverBuilder(String path) {
        requireNonNull(path, "path");
        return new Builder((headers, subprotocols) -> new WebSocketServerUpgrade(path, headers, subprotocols));
    }

    /**
     * As {@link #client(URI)}, with options.
     *
     * @param uri gives the request its host, path and query
     * @return a builder
     */
    public static Builder clientBuilder(URI uri) {
        requireNonNull(uri, "uri");
        return new Builder((headers, subprotocols) -> new WebSocketClientUpgrade(uri, headers, subprotocols));
    }

    /**
     * {@return the subprotocol that this codec's upgrade agreed on, or null} It is known before the TLS handshake ends.
     * Any thread may call.
     */
    public @Nullable String subprotocol() {
        return upgrade == null ? null : upgrade.subprotocol();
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
    protected @Nullable Object encodeEnd(ByteBufAllocator allocator) {
        if (state == State.UPGRADING) {
            return null;
        }
        state = State.CLOSE_SENT;
        Throwable failure = connectionFailure();
        if (failure instanceof CorruptedWebSocketFrameException violation) {
            return new CloseWebSocketFrame(violation.closeStatus());
        }
        return new CloseWebSocketFrame(failure == null ? closeStatus : WebSocketCloseStatus.INTERNAL_SERVER_ERROR);
    }

    @Override
    protected boolean maySendFrame() {
        return state != State.UPGRADING;
    }

    @Override
    protected void decodeMessage(ChannelHandlerContext ctx, Object message) throws Exception {
        if (message instanceof CloseWebSocketFrame close) {
            peerClosed(ctx, close);
        } else if (message instanceof PingWebSocketFrame ping) {
            unansweredPing = ByteBufUtil.getBytes(ping.content());
            answerPing(ctx);
        } else if (message instanceof TextWebSocketFrame) {
            throw new CorruptedWebSocketFrameException(
                    WebSocketCloseStatus.INVALID_MESSAGE_TYPE, "a text message came where only binary ones may");
        } else if (!(message instanceof WebSocketFrame frame)) {
            super.decodeMessage(ctx, message);
        } else if (!(frame instanceof PongWebSocketFrame)) {
            checkSize(frame.content().readableBytes());
            decodeBytes(ctx, frame.content());
        }
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        if (message instanceof ByteBuf) {
            failConnection(
                    ctx, new IllegalStateException("no WebSocket frame decoder comes before the WebSocketFrameCodec"));
        }
        super.channelRead(ctx, message);
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        if (cause instanceof CorruptedWebSocketFrameException) {
            failConnection(ctx, cause);
        } else {
            ctx.fireExceptionCaught(cause);
        }
    }

    private WebSocketUpgrade.Codec forUpgrade(ChannelHandlerContext ctx) {
        return new WebSocketUpgrade.Codec() {
            @Override
            public void fail(Throwable cause) {
                failConnection(ctx, cause);
            }

            @Override
            public void upgraded(Runnable startDecoding) {
                state = State.OPEN;
                startDecoding.run();
                sendFlushedFrames(ctx);
            }

            @Override
            public void cut() {
                if (state == State.OPEN) {
                    fail(new PrematureChannelClosureException("the connection ended inside a WebSocket frame"));
                }
            }
        };
    }

    private void checkSize(int size) {
        if (size > maxFrameSize) {
            throw new CorruptedWebSocketFrameException(
                    WebSocketCloseStatus.MESSAGE_TOO_BIG,
                    "a WebSocket frame has " + size + " bytes, and maxFrameSize is " + maxFrameSize);
        }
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

    private void peerClosed(ChannelHandlerContext ctx, CloseWebSocketFrame close) {
        int status = close.statusCode();
        if (status > MAX_CLOSE_STATUS) {
            throw new CorruptedWebSocketFrameException(
                    WebSocketCloseStatus.PROTOCOL_ERROR, "a Close frame has the undefined status " + status);
        }
        // Netty's decoder overlooks a reason that ends inside a character.
        ByteBuf body = close.content();
        if (status >= 0 && !ByteBufUtil.isText(body, body.readerIndex() + 2, body.readableBytes() - 2, UTF_8)) {
            throw new CorruptedWebSocketFrameException(
                    WebSocketCloseStatus.INVALID_PAYLOAD_DATA, "the reason in a Close frame is not UTF-8");
        }
        if (status >= 0) {
            closeStatus = WebSocketCloseStatus.valueOf(status);
        }
        if (state == State.OPEN) {
            state = State.ANSWERING;
        }
        ctx.fireUserEventTriggered(
                new WebSocketCloseEvent(status < 0 ? WebSocketCloseStatus.EMPTY.code() : status, close.reasonText()));
        endInput(ctx);
        if (state == State.ANSWERING) {
            answerClose(ctx);
        }
    }

    /** The answer does not wait for the application to read, but the channel does, so that no input is lost. */
    private void answerClose(ChannelHandlerContext ctx) {
        BioPairHandler tls = TlsHandlers.after(ctx);
        if (tls == null) {
            close(ctx, ctx.newPromise());
            return;
        }
        tls.shutdownOutput().addListener(notified -> endOutput(ctx));
        tls.sslCloseFuture().addListener(read -> ctx.pipeline().close());
    }

    /** The options of a codec. One thread configures a builder, which can then build for many channels, on any thread. */
    public static final class Builder {
        private final BiFunction<HttpHeaders, List<String>, WebSocketUpgrade> role;
        private final HttpHeaders headers = new DefaultHttpHeaders();
        private List<String> subprotocols = List.of();
        private int maxFrameSize = DEFAULT_MAX_FRAME_SIZE;

        private Builder(BiFunction<HttpHeaders, List<String>, WebSocketUpgrade> role) {
            this.role = role;
        }

        /**
         * Adds a header to a client's request, or to a server's acceptance. A client's {@code Host} or {@code Origin}
         * takes the place of the one from its URI.
         *
         * @param name any but {@code Upgrade}, {@code Connection}, {@code Content-Length}, {@code Transfer-Encoding} and
         *     those that begin with {@code Sec-WebSocket-}
         * @param value without a line break
         * @return this builder
         */
        public Builder header(String name, String value) {
            WebSocketHeaders.requireCustom(name, value);
            headers.add(name, value);
            return this;
        }

        /**
         * Sets the subprotocols that a client offers, or that a server accepts. The server takes the first of the client's
         * that it knows. With none in common the upgrade goes on, and {@link #subprotocol()} is null.
         *
         * @param names distinct HTTP tokens
         * @return this builder
         */
        public Builder subprotocols(String... names) {
            List<String> list = List.of(names);
            if (!WebSocketHeaders.areSubprotocols(list)) {
                throw new IllegalArgumentException("subprotocols: " + list + " (expected: distinct HTTP tokens)");
            }
            subprotocols = list;
            return this;
        }

        /**
         * Limits the payload of a frame. The default is 1 MiB. No more than 64 KiB is ever sent.
         *
         * @param bytes at least 1
         * @return this builder
         */
        public Builder maxFrameSize(int bytes) {
            if (bytes < 1) {
                throw new IllegalArgumentException("maxFrameSize: " + bytes + " (expected: at least 1)");
            }
            maxFrameSize = bytes;
            return this;
        }

        /** {@return a codec for one channel} */
        public WebSocketFrameCodec build() {
            return new WebSocketFrameCodec(maxFrameSize, role.apply(headers.copy(), subprotocols));
        }
    }
}
