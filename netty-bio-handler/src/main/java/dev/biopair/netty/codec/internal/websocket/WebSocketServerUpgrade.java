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
import io.netty.handler.codec.http.HttpHeaders;
import io.netty.handler.codec.http.HttpMessage;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpRequestDecoder;
import io.netty.handler.codec.http.HttpResponseEncoder;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.QueryStringDecoder;
import io.netty.handler.codec.http.websocketx.WebSocketDecoderConfig;
import io.netty.handler.codec.http.websocketx.WebSocketHandshakeException;
import io.netty.handler.codec.http.websocketx.WebSocketServerHandshaker13;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Answers an upgrade request. It checks what RFC 6455 asks for and Netty's handshaker leaves to its caller. */
public final class WebSocketServerUpgrade extends WebSocketUpgrade {
    private static final String VERSION = "13";

    /** What precedes the path in an absolute request URI. */
    private static final Pattern SCHEME_AND_HOST = Pattern.compile("(?i)(?:http|ws)s?://[^/?#]++");

    private final String path;
    private final HttpHeaders responseHeaders;
    private final List<String> subprotocols;
    private HttpResponseStatus refusal = HttpResponseStatus.BAD_REQUEST;

    /** Has no content, so needs no release. */
    private @Nullable FullHttpResponse acceptance;

    public WebSocketServerUpgrade(String path, HttpHeaders responseHeaders, List<String> subprotocols) {
        super(false, new HttpRequestDecoder(), new HttpResponseEncoder());
        if (!path.startsWith("/")) {
            throw new IllegalArgumentException("path: " + path + " (expected: starts with /)");
        }
        this.path = path;
        this.responseHeaders = responseHeaders;
        this.subprotocols = subprotocols;
    }

    @Override
    boolean check(HttpMessage head) {
        HttpRequest request = (HttpRequest) head;
        HttpHeaders headers = request.headers();
        require(
                request.method().equals(HttpMethod.GET)
                        && request.protocolVersion().protocolName().equals("HTTP")
                        && request.protocolVersion().compareTo(HttpVersion.HTTP_1_1) >= 0,
                "it is not a GET of HTTP/1.1 or later");
        require(WebSocketHeaders.hasHost(headers), "it needs one valid Host header");
        if (!pathOf(request.uri()).equals(path)) {
            refusal = HttpResponseStatus.NOT_FOUND;
            throw new WebSocketHandshakeException("the request is not for the WebSocket path " + path);
        }
        if (!VERSION.equals(WebSocketHeaders.single(headers, HttpHeaderNames.SEC_WEBSOCKET_VERSION))) {
            refusal = HttpResponseStatus.UPGRADE_REQUIRED;
            throw new WebSocketHandshakeException("the request does not ask for WebSocket version " + VERSION);
        }
        require(
                headers.containsValue(HttpHeaderNames.UPGRADE, HttpHeaderValues.WEBSOCKET, true)
                        && headers.containsValue(HttpHeaderNames.CONNECTION, HttpHeaderValues.UPGRADE, true),
                "its Upgrade or Connection header does not ask for one");
        require(WebSocketHeaders.hasKey(headers), "it needs one Sec-WebSocket-Key of 16 bytes");
        require(WebSocketHeaders.hasValidExtensions(headers), "its Sec-WebSocket-Extensions is malformed");
        List<String> offered = WebSocketHeaders.subprotocols(headers);
        require(WebSocketHeaders.areSubprotocols(offered), "its Sec-WebSocket-Protocol is malformed");
        acceptance = accept(headers, offered);
        return true;
    }

    private static void require(boolean condition, String otherwise) {
        if (!condition) {
            throw new WebSocketHandshakeException("not a WebSocket request: " + otherwise);
        }
    }

    private static String pathOf(String target) {
        Matcher absolute = SCHEME_AND_HOST.matcher(target);
        boolean isAbsolute = absolute.lookingAt();
        require((isAbsolute || target.startsWith("/")) && !target.contains("#"), "its URI is malformed");
        String path = new QueryStringDecoder(isAbsolute ? target.substring(absolute.end()) : target).rawPath();
        return path.isEmpty() ? "/" : path;
    }

    private FullHttpResponse accept(HttpHeaders headers, List<String> offered) {
        FullHttpRequest plain =
                new DefaultFullHttpRequest(HttpVersion.HTTP_1_1, HttpMethod.GET, path, Unpooled.EMPTY_BUFFER);
        // The handshaker reads no list in Upgrade, and only the first line of subprotocols.
        plain.headers().set(headers).set(HttpHeaderNames.UPGRADE, HttpHeaderValues.WEBSOCKET);
        if (!offered.isEmpty()) {
            plain.headers().set(HttpHeaderNames.SEC_WEBSOCKET_PROTOCOL, String.join(",", offered));
        }
        Handshaker handshaker = new Handshaker(subprotocols);
        FullHttpResponse response = handshaker.respondTo(plain, responseHeaders);
        agreeOn(handshaker.selectedSubprotocol());
        FullHttpResponse empty = response.replace(Unpooled.EMPTY_BUFFER);
        response.release();
        return empty;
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
        Handshaker(List<String> subprotocols) {
            super(
                    "",
                    String.join(",", subprotocols),
                    WebSocketDecoderConfig.newBuilder().build());
        }

        FullHttpResponse respondTo(FullHttpRequest request, HttpHeaders headers) {
            return newHandshakeResponse(request, headers);
        }
    }
}
