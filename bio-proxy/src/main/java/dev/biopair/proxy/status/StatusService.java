package dev.biopair.proxy.status;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import dev.biopair.proxy.net.Listener;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOption;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.DuplexChannel;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpHeaderValues;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.QueryStringDecoder;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.TimeUnit;

/** Answers one HTTP request on each connection. All of it runs on one event loop. */
public final class StatusService implements Listener.Service {
    /** Beyond these the oldest is closed, so that idle clients cannot lock a balancer out. */
    public static final int MAX_CLIENTS = 12;

    private static final long TIMEOUT_SECONDS = 15;
    private static final String TEXT = "text/plain; charset=utf-8";

    private final Health health;
    private final Metrics metrics;
    private final Deque<Channel> clients = new ArrayDeque<>();

    public StatusService(Health health, Metrics metrics) {
        this.health = health;
        this.metrics = metrics;
    }

    @Override
    public void serve(DuplexChannel socket, Runnable done) {
        Future<?> deadline = socket.eventLoop().schedule(() -> socket.close(), TIMEOUT_SECONDS, TimeUnit.SECONDS);
        clients.add(socket);
        socket.closeFuture().addListener(closed -> {
            deadline.cancel(false);
            clients.remove(socket);
            done.run();
        });
        if (clients.size() > MAX_CLIENTS) {
            clients.remove().close();
        }
        socket.config().setOption(ChannelOption.ALLOW_HALF_CLOSURE, true);
        socket.pipeline().addLast(new HttpServerCodec(), new Exchange());
    }

    private final class Exchange extends ChannelInboundHandlerAdapter {
        private boolean asked;

        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) throws IOException {
            try {
                if (message instanceof HttpRequest request && !asked) {
                    asked = true;
                    answer(ctx, request);
                }
            } finally {
                ReferenceCountUtil.release(message);
            }
        }

        @Override
        public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
            if (event instanceof ChannelInputShutdownEvent && !asked) {
                ctx.close();
            }
        }

        @Override
        public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
            ctx.close();
            if (!(cause instanceof IOException)) {
                ctx.fireExceptionCaught(cause);
            }
        }

        private void answer(ChannelHandlerContext ctx, HttpRequest request) throws IOException {
            String path = new QueryStringDecoder(request.uri()).rawPath();
            if (request.decoderResult().isFailure()) {
                reply(ctx, HttpResponseStatus.BAD_REQUEST, "not an HTTP request");
            } else if (path.equals("/metrics")) {
                reply(ctx, HttpResponseStatus.OK, Metrics.CONTENT_TYPE, metrics.scrape());
            } else if (path.equals("/healthz")) {
                health.check(
                        ctx.channel().eventLoop(),
                        trouble -> reply(
                                ctx,
                                trouble == null ? HttpResponseStatus.OK : HttpResponseStatus.SERVICE_UNAVAILABLE,
                                requireNonNullElse(trouble, "ok")));
            } else {
                reply(ctx, HttpResponseStatus.NOT_FOUND, "there are only /healthz and /metrics");
            }
        }
    }

    private static void reply(ChannelHandlerContext ctx, HttpResponseStatus status, String line) {
        reply(ctx, status, TEXT, (line + "\n").getBytes(UTF_8));
    }

    private static void reply(ChannelHandlerContext ctx, HttpResponseStatus status, String type, byte[] body) {
        FullHttpResponse response =
                new DefaultFullHttpResponse(HttpVersion.HTTP_1_1, status, Unpooled.wrappedBuffer(body));
        response.headers()
                .set(HttpHeaderNames.CONTENT_TYPE, type)
                .setInt(HttpHeaderNames.CONTENT_LENGTH, body.length)
                .set(HttpHeaderNames.CONNECTION, HttpHeaderValues.CLOSE);
        ctx.writeAndFlush(response).addListener(ChannelFutureListener.CLOSE);
    }
}
