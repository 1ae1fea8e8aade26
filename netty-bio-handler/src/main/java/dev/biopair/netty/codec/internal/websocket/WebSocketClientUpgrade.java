package dev.biopair.netty.codec.internal.websocket;

import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpRequest;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpHeaders;
import io.netty.handler.codec.http.HttpMessage;
import io.netty.handler.codec.http.HttpRequestEncoder;
import io.netty.handler.codec.http.HttpResponse;
import io.netty.handler.codec.http.HttpResponseDecoder;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpStatusClass;
import io.netty.handler.codec.http.websocketx.WebSocketClientHandshaker13;
import io.netty.handler.codec.http.websocketx.WebSocketHandshakeException;
import io.netty.handler.codec.http.websocketx.WebSocketVersion;
import java.net.URI;
import java.util.List;

/** Asks for an upgrade, and checks the answer. */
public final class WebSocketClientUpgrade extends WebSocketUpgrade {
    private final Handshaker handshaker;
    private final List<String> subprotocols;
    private boolean asked;

    public WebSocketClientUpgrade(URI uri, HttpHeaders headers, List<String> subprotocols) {
        super(true, new HttpResponseDecoder(), new HttpRequestEncoder());
        if (uri.getHost() == null) {
            throw new IllegalArgumentException("the WebSocket URI has no host (expected: ws://host/path)");
        }
        this.subprotocols = subprotocols;
        handshaker = new Handshaker(URI.create(uri.toASCIIString()), headers, String.join(", ", subprotocols));
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        askOnceActive(ctx);
    }

    @Override
    public void channelActive(ChannelHandlerContext ctx) {
        askOnceActive(ctx);
        ctx.fireChannelActive();
    }

    @Override
    boolean check(HttpMessage head) {
        HttpResponseStatus status = ((HttpResponse) head).status();
        if (status.code() != HttpResponseStatus.SWITCHING_PROTOCOLS.code()) {
            if (status.codeClass() == HttpStatusClass.INFORMATIONAL) {
                return false;
            }
            throw new WebSocketHandshakeException(
                    "the server refused the WebSocket upgrade with HTTP status " + status.code());
        }
        List<String> chosen = head.headers().getAll(HttpHeaderNames.SEC_WEBSOCKET_PROTOCOL);
        if (head.headers().contains(HttpHeaderNames.SEC_WEBSOCKET_EXTENSIONS)
                || chosen.size() > 1
                || !subprotocols.containsAll(chosen)) {
            throw new WebSocketHandshakeException(
                    "the server chose a WebSocket extension or subprotocol that was not offered");
        }
        FullHttpResponse whole = new DefaultFullHttpResponse(head.protocolVersion(), status, Unpooled.EMPTY_BUFFER);
        whole.headers().set(head.headers());
        if (WebSocketHeaders.single(head.headers(), HttpHeaderNames.SEC_WEBSOCKET_ACCEPT) == null
                || !handshaker.accepts(whole)) {
            throw new WebSocketHandshakeException(
                    "the server's Upgrade, Connection or Sec-WebSocket-Accept header is missing or wrong");
        }
        agreeOn(chosen.isEmpty() ? null : chosen.get(0));
        return true;
    }

    private void askOnceActive(ChannelHandlerContext ctx) {
        if (!asked && ctx.channel().isActive()) {
            asked = true;
            ctx.writeAndFlush(handshaker.request()).addListener(ChannelFutureListener.CLOSE_ON_FAILURE);
        }
    }

    private static final class Handshaker extends WebSocketClientHandshaker13 {
        Handshaker(URI uri, HttpHeaders headers, String subprotocols) {
            // The frame limit is for a decoder that this handshaker never makes.
            super(uri, WebSocketVersion.V13, subprotocols, false, headers, 0);
        }

        FullHttpRequest request() {
            return newHandshakeRequest();
        }

        boolean accepts(FullHttpResponse response) {
            try {
                verify(response);
                return true;
            } catch (WebSocketHandshakeException mismatch) {
                // Its message quotes the peer, so the caller reports one of its own.
                return false;
            }
        }
    }
}
