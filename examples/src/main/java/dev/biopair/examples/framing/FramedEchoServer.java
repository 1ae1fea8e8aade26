package dev.biopair.examples.framing;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.FramingCodec;
import dev.biopair.netty.codec.LengthFrameCodec;
import dev.biopair.netty.codec.WebSocketFrameCodec;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import java.io.File;
import java.util.Map;
import java.util.function.Supplier;

/** Echoes what arrives in TLS inside a framing. */
public final class FramedEchoServer extends ChannelInboundHandlerAdapter {
    private static final Map<String, Supplier<FramingCodec>> FRAMINGS = Map.of(
            "length", LengthFrameCodec::new,
            "websocket", () -> WebSocketFrameCodec.server("/"),
            "base64", Base64LineCodec::new);

    private FramedEchoServer() {}

    public static void main(String[] args) throws Exception {
        if (args.length != 4 || !FRAMINGS.containsKey(args[3])) {
            System.err.println("usage: FramedEchoServer PORT CERTIFICATE.pem KEY.pem length|websocket|base64");
            System.exit(2);
        }
        SslContext tls = SslContextBuilder.forServer(new File(args[1]), new File(args[2]))
                .build();
        LoopbackServer.run(Integer.parseInt(args[0]), channel -> serve(channel, tls, args[3]));
    }

    public static void serve(Channel channel, SslContext tls, String framing) {
        FramingCodec codec =
                requireNonNull(FRAMINGS.get(framing), "unknown framing").get();
        serve(channel, tls, codec);
    }

    public static void serve(Channel channel, SslContext tls, FramingCodec codec) {
        channel.pipeline().addLast(codec, BioPairHandler.tlsServer(tls).build(), new FramedEchoServer());
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        ctx.writeAndFlush(message);
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext ctx) {
        ctx.channel().config().setAutoRead(ctx.channel().isWritable());
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        System.err.println(cause);
        ctx.close();
    }
}
