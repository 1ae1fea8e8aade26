package dev.biopair.netty.codec.internal.websocket;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.http.DefaultFullHttpRequest;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpRequest;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpHeaderValues;
import io.netty.handler.codec.http.HttpMessage;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpRequestDecoder;
import io.netty.handler.codec.http.HttpResponseEncoder;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.QueryStringDecoder;
import io.netty.handler.codec.http.websocketx.WebSocketDecoderConfig;
import io.netty.handler.codec.http.websocketx.WebSocketHandshakeException;
import io.netty.handler.codec.http.websocketx.WebSocketServerHandshaker13;
import org.jspecify.annotations.Nullable;

/** Answers an upgrade request. */
public final class WebSocketServerUpgrade extends WebSocketUpgrade {
    private static final String VERSION = "13";

    private final String path;
    private HttpResponseStatus refusal = HttpResponseStatus.BAD_REQUEST;

    /** Has no content, so needs no release. */
    private @Nullable FullHttpResponse acceptance;

    public WebSocketServerUpgrade(String path) {
        super(false, new HttpRequestDecoder(), new HttpResponseEncoder());
        if (!path.startsWith("/")) {
            throw new IllegalArgumentException("path: " + path + " (expected: starts with /)");
        }
        this.path = path;
    }

    @Override
    void check(HttpMessage head) {
        HttpRequest request = (HttpRequest) head;
        if (!new QueryStringDecoder(request.uri()).rawPath().equals(path)) {
            refusal = HttpResponseStatus.NOT_FOUND;
            throw new WebSocketHandshakeException("the request is not for the WebSocket path " + path);
        }
        if (!VERSION.equals(request.headers().get(HttpHeaderNames.SEC_WEBSOCKET_VERSION))) {
            refusal = HttpResponseStatus.UPGRADE_REQUIRED;
            throw new WebSocketHandshakeException("the request does not ask for WebSocket version " + VERSION);
        }
        FullHttpRequest whole =
                new DefaultFullHttpRequest(request.protocolVersion(), request.method(), "/", Unpooled.EMPTY_BUFFER);
        whole.headers().set(request.headers());
        FullHttpResponse response = new Handshaker().respondTo(whole);
        acceptance = response.replace(Unpooled.EMPTY_BUFFER);
        response.release();
    }

    @Override
    void accepted(ChannelHandlerContext ctx) {
        // The codec flushes it. A flush here could close the channel while its handlers are being changed.
        ctx.write(requireNonNull(acceptance));
    }

    @Override
    void refused(ChannelHandlerContext ctx) {
        FullHttpResponse response = new DefaultFullHttpResponse(HttpVersion.HTTP_1_1, refusal, Unpooled.EMPTY_BUFFER);
        response.headers()
                .set(HttpHeaderNames.SEC_WEBSOCKET_VERSION, VERSION)
                .set(HttpHeaderNames.CONNECTION, HttpHeaderValues.CLOSE)
                .setInt(HttpHeaderNames.CONTENT_LENGTH, 0);
        ctx.writeAndFlush(response);
    }

    private static final class Handshaker extends WebSocketServerHandshaker13 {
        Handshaker() {
            super("", null, WebSocketDecoderConfig.newBuilder().build());
        }

        FullHttpResponse respondTo(FullHttpRequest request) {
            return newHandshakeResponse(request, null);
        }
    }
}
