package dev.biopair.examples.http2;

import dev.biopair.examples.framing.FramedEchoServer;
import dev.biopair.examples.framing.LoopbackServer;
import io.netty.channel.Channel;
import io.netty.channel.ChannelInitializer;
import io.netty.handler.codec.http2.Http2FrameCodecBuilder;
import io.netty.handler.codec.http2.Http2MultiplexHandler;
import io.netty.handler.codec.http2.Http2Settings;
import io.netty.handler.ssl.SslContext;
import java.util.function.Consumer;

/** Speaks HTTP/2 in clear, and echoes what arrives in TLS inside each CONNECT stream. */
public final class Http2TunnelServer {
    private static final int MAX_STREAMS = 100;

    private Http2TunnelServer() {}

    public static void main(String[] args) throws Exception {
        LoopbackServer.runWithTls("Http2TunnelServer", args, Http2TunnelServer::serve);
    }

    public static void serve(Channel connection, SslContext tls) {
        serve(connection, stream -> FramedEchoServer.serve(stream, tls, Http2TunnelCodec.server()));
    }

    /** Gives the channel of each new stream to {@code setUp}. */
    public static void serve(Channel connection, Consumer<Channel> setUp) {
        connection
                .pipeline()
                .addLast(Http2FrameCodecBuilder.forServer()
                        .initialSettings(Http2Settings.defaultSettings().maxConcurrentStreams(MAX_STREAMS))
                        .build())
                .addLast(new Http2MultiplexHandler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel stream) {
                        setUp.accept(stream);
                    }
                }));
    }
}
