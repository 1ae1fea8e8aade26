package dev.biopair.examples.http2;

import dev.biopair.netty.BioPairHandler;
import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.codec.http2.Http2FrameCodecBuilder;
import io.netty.handler.codec.http2.Http2MultiplexHandler;
import io.netty.handler.codec.http2.Http2Settings;
import io.netty.handler.codec.http2.Http2StreamChannelBootstrap;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import java.io.File;
import java.io.IOException;
import java.net.InetAddress;
import java.util.concurrent.TimeUnit;

/** Sends its standard input in TLS inside a CONNECT stream, half-closes, and prints the answer. */
public final class Http2TunnelClient extends SimpleChannelInboundHandler<ByteBuf> {
    private Http2TunnelClient() {}

    public static void main(String[] args) throws Exception {
        if (args.length != 3) {
            System.err.println("usage: Http2TunnelClient PORT CA.pem SERVER_NAME");
            System.exit(2);
        }
        SslContext context =
                SslContextBuilder.forClient().trustManager(new File(args[1])).build();
        BioPairHandler tls = BioPairHandler.tlsClient(context, args[2], 443).build();
        Http2TunnelCodec tunnel = Http2TunnelCodec.client(args[2] + ":443");
        byte[] request = System.in.readAllBytes();
        EventLoopGroup group = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());
        try {
            Channel connection = connect(group, Integer.parseInt(args[0]));
            Channel stream = openStream(connection, tunnel, tls, new Http2TunnelClient());
            stream.write(Unpooled.wrappedBuffer(request));
            tunnel.shutdownOutput();
            // Only close_notify says that the answer is whole.
            tls.sslCloseFuture().sync();
            stream.closeFuture().sync();
            connection.close().sync();
        } finally {
            group.shutdownGracefully(0, 5, TimeUnit.SECONDS);
        }
    }

    /** Connects to a proxy on the loopback address that speaks HTTP/2 in clear. */
    public static Channel connect(EventLoopGroup group, int port) throws InterruptedException {
        return new Bootstrap()
                .group(group)
                .channel(NioSocketChannel.class)
                .handler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        channel.pipeline()
                                .addLast(Http2FrameCodecBuilder.forClient()
                                        .initialSettings(
                                                Http2Settings.defaultSettings().pushEnabled(false))
                                        .build())
                                .addLast(new Http2MultiplexHandler(new ChannelInboundHandlerAdapter()));
                    }
                })
                .connect(InetAddress.getLoopbackAddress(), port)
                .sync()
                .channel();
    }

    /** Opens a stream whose pipeline has these handlers. */
    public static Channel openStream(Channel connection, ChannelHandler... handlers) throws InterruptedException {
        return new Http2StreamChannelBootstrap(connection)
                .handler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel stream) {
                        stream.pipeline().addLast(handlers);
                    }
                })
                .open()
                .sync()
                .getNow();
    }

    @Override
    protected void channelRead0(ChannelHandlerContext ctx, ByteBuf answer) throws IOException {
        answer.readBytes(System.out, answer.readableBytes());
        System.out.flush();
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        System.err.println(cause);
        ctx.close();
    }
}
