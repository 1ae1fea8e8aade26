package dev.biopair.benchmarks;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Payloads;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufHolder;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;
import io.netty.handler.codec.LengthFieldPrepender;
import io.netty.handler.codec.http.DefaultFullHttpRequest;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpClientCodec;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.util.ReferenceCountUtil;

/** An {@link Exchange} between two {@link StreamEnd}s, through Netty's own codecs, with the default allocator. */
final class StreamWorkload implements Workload {
    private static final ByteBufAllocator ALLOCATOR = ByteBufAllocator.DEFAULT;

    private final Exchange exchange;
    private final ByteBuf source;
    private final StreamEnd client;
    private final StreamEnd server;
    private long received;

    StreamWorkload(Stack stack, Engine engine, Exchange exchange) {
        this.exchange = exchange;
        source = exchange == Exchange.HTTP_HEAP
                ? Unpooled.wrappedBuffer(Payloads.random(exchange.size, 0))
                : Sources.direct(ALLOCATOR, exchange.size);
        Contexts contexts = Contexts.withDefaultCiphers(engine);
        ChannelHandler clientTls = stack.client(contexts.client(), ALLOCATOR, 443);
        ChannelHandler serverTls = stack.server(contexts.server(), ALLOCATOR);
        if (exchange.isHttp()) {
            client = new StreamEnd(clientTls, new HttpClientCodec(), new Counter());
            server = new StreamEnd(serverTls, new HttpServerCodec(), new Answerer());
        } else {
            client = new StreamEnd(clientTls, new LengthFieldBasedFrameDecoder(1 << 20, 0, 4, 0, 4), new Counter());
            server = new StreamEnd(serverTls, new LengthFieldPrepender(4));
        }
        boolean moved = true;
        while (moved) {
            boolean up = server.readFrom(client);
            moved = client.readFrom(server) || up;
        }
    }

    @Override
    public void run() {
        received = 0;
        if (exchange.isHttp()) {
            client.pipeline().writeAndFlush(new DefaultFullHttpRequest(HttpVersion.HTTP_1_1, HttpMethod.GET, "/"));
            server.readFrom(client);
        } else {
            for (int i = 1; i <= exchange.count; i++) {
                server.pipeline().write(source.retainedSlice());
                if (exchange == Exchange.FLUSH_EACH || i == exchange.count) {
                    server.pipeline().flush();
                }
            }
        }
        client.readFrom(server);
        if (received != (long) exchange.count * exchange.size) {
            throw new IllegalStateException(received + " bytes arrived");
        }
    }

    private final class Answerer extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            if (message instanceof LastHttpContent) {
                FullHttpResponse answer = new DefaultFullHttpResponse(
                        HttpVersion.HTTP_1_1, HttpResponseStatus.OK, source.retainedSlice());
                HttpUtil.setContentLength(answer, exchange.size);
                ctx.writeAndFlush(answer);
            }
            ReferenceCountUtil.release(message);
        }
    }

    private final class Counter extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            if (message instanceof ByteBuf bytes) {
                received += bytes.readableBytes();
            } else if (message instanceof ByteBufHolder content) {
                received += content.content().readableBytes();
            }
            ReferenceCountUtil.release(message);
        }
    }
}
