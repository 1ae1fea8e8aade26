package dev.biopair.examples.http2;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.FramingCodec;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPromise;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpStatusClass;
import io.netty.handler.codec.http2.DefaultHttp2DataFrame;
import io.netty.handler.codec.http2.DefaultHttp2Headers;
import io.netty.handler.codec.http2.DefaultHttp2HeadersFrame;
import io.netty.handler.codec.http2.Http2DataFrame;
import io.netty.handler.codec.http2.Http2Headers;
import io.netty.handler.codec.http2.Http2HeadersFrame;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.PromiseNotifier;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Carries a stream in the DATA frames of a CONNECT request (RFC 9113, section 8.5). It goes on the stream's channel. */
public final class Http2TunnelCodec extends FramingCodec {
    private static final int MAX_FRAME_SIZE = 16 * 1024;
    private static final int CLOSE_WAIT_SECONDS = 5;

    /** Null for a server. */
    private final @Nullable String authority;

    private @Nullable ChannelHandlerContext context;
    private boolean open;
    private boolean closing;

    private Http2TunnelCodec(@Nullable String authority) {
        super(MAX_FRAME_SIZE);
        this.authority = authority;
    }

    /** Asks for a tunnel to {@code host:port}. */
    public static Http2TunnelCodec client(String authority) {
        return new Http2TunnelCodec(authority);
    }

    /** Accepts any CONNECT, and is itself the tunnel's far end. */
    public static Http2TunnelCodec server() {
        return new Http2TunnelCodec(null);
    }

    /** Half-closes: all data, then close_notify, then END_STREAM. Any thread may call. */
    public ChannelFuture shutdownOutput() {
        ChannelHandlerContext ctx = requireNonNull(context);
        ChannelPromise done = ctx.newPromise();
        requireNonNull(BioPairHandler.find(ctx.pipeline())).shutdownOutput().addListener(notified -> {
            if (notified.isSuccess()) {
                PromiseNotifier.cascade(endOutput(ctx), done);
            } else {
                done.setFailure(notified.cause());
            }
        });
        return done;
    }

    @Override
    public void handlerAdded(ChannelHandlerContext ctx) {
        context = ctx;
        if (authority != null) {
            ctx.writeAndFlush(new DefaultHttp2HeadersFrame(new DefaultHttp2Headers()
                    .method(HttpMethod.CONNECT.asciiName())
                    .authority(authority)));
        }
    }

    @Override
    protected boolean maySendFrame() {
        return open;
    }

    @Override
    protected Object encodeFrame(ByteBufAllocator allocator, ByteBuf payload, int remaining) {
        return new DefaultHttp2DataFrame(payload.retain());
    }

    @Override
    protected @Nullable Object encodeEnd(ByteBufAllocator allocator) {
        return isHealthy() ? new DefaultHttp2DataFrame(true) : null;
    }

    @Override
    protected void decodeMessage(ChannelHandlerContext ctx, Object message) throws IOException {
        if (message instanceof Http2HeadersFrame frame) {
            readHeaders(ctx, frame.headers());
            if (frame.isEndStream()) {
                endInput(ctx);
            }
        } else if (message instanceof Http2DataFrame frame) {
            if (!open) {
                throw new IOException("DATA came before the tunnel was open");
            }
            decodeBytes(ctx, frame.content());
            if (frame.isEndStream()) {
                endInput(ctx);
            }
        }
    }

    private void readHeaders(ChannelHandlerContext ctx, Http2Headers headers) throws IOException {
        if (open) {
            throw new IOException("HEADERS came inside the tunnel");
        }
        if (authority == null) {
            answer(ctx, headers);
        } else {
            HttpResponseStatus status = HttpResponseStatus.parseLine(headers.status());
            if (status.codeClass() == HttpStatusClass.INFORMATIONAL) {
                return;
            }
            if (status.codeClass() != HttpStatusClass.SUCCESS) {
                throw new IOException("the proxy refused the tunnel with the status " + status.code());
            }
        }
        open = true;
        sendFlushedFrames(ctx);
    }

    private static void answer(ChannelHandlerContext ctx, Http2Headers request) throws IOException {
        boolean connect = HttpMethod.CONNECT.asciiName().contentEquals(request.method());
        Http2Headers response = new DefaultHttp2Headers().status(connect ? "200" : "501");
        ctx.writeAndFlush(new DefaultHttp2HeadersFrame(response, !connect));
        if (!connect) {
            throw new IOException("the request is not a CONNECT");
        }
    }

    /**
     * Closing the channel of an open stream resets it, and the peer may then drop what it has not read. So this sends
     * END_STREAM and leaves the close to Netty, which makes it once the peer has ended too.
     */
    @Override
    public void close(ChannelHandlerContext ctx, ChannelPromise promise) {
        if (closing || !isHealthy() || !ctx.channel().isActive()) {
            super.close(ctx, promise);
            return;
        }
        closing = true;
        Future<?> reset = ctx.executor().schedule(() -> ctx.close(), CLOSE_WAIT_SECONDS, TimeUnit.SECONDS);
        ctx.channel().closeFuture().addListener(closed -> {
            reset.cancel(false);
            promise.trySuccess();
        });
        endOutput(ctx);
        ctx.channel().config().setAutoRead(true);
    }

    private boolean isHealthy() {
        return open && connectionFailure() == null;
    }
}
