package dev.biopair.it;

import dev.biopair.testkit.Workspace;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelPipeline;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpRequest;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpObjectAggregator;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;

/** Answers each HTTP request with its own body. */
public final class HttpEcho extends SimpleChannelInboundHandler<FullHttpRequest> {
    private HttpEcho() {}

    /** Adds it behind the given codec. */
    public static void addTo(ChannelPipeline pipeline, ChannelHandler codec) {
        pipeline.addLast(codec, new HttpObjectAggregator(Workspace.PAYLOAD.length), new HttpEcho());
    }

    @Override
    protected void channelRead0(ChannelHandlerContext ctx, FullHttpRequest request) {
        FullHttpResponse response = new DefaultFullHttpResponse(
                HttpVersion.HTTP_1_1, HttpResponseStatus.OK, request.content().retain());
        HttpUtil.setContentLength(response, response.content().readableBytes());
        ctx.writeAndFlush(response);
    }
}
