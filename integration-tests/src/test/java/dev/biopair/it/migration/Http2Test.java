package dev.biopair.it.migration;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.it.HttpEcho;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.Workspace;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.handler.codec.http.DefaultFullHttpRequest;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http2.Http2FrameCodecBuilder;
import io.netty.handler.codec.http2.Http2HeadersFrame;
import io.netty.handler.codec.http2.Http2MultiplexHandler;
import io.netty.handler.codec.http2.Http2StreamChannelBootstrap;
import io.netty.handler.codec.http2.Http2StreamFrameToHttpObjectCodec;
import io.netty.handler.ssl.ApplicationProtocolNegotiationHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import java.nio.file.Files;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

/** Netty's ALPN handler and HTTP/2 codecs. */
class Http2Test extends MigrationTestBase {
    private final List<String> negotiated = new CopyOnWriteArrayList<>();
    private final Set<String> schemes = ConcurrentHashMap.newKeySet();

    private int serve(Tls tls) {
        SslContext context =
                wrap(tls.serverBuilder(Identity.SERVER).applicationProtocolConfig(Tls.alpn("h2", "http/1.1")));
        return loopback.listen(
                channel -> channel.pipeline().addLast(context.newHandler(channel.alloc()), new Negotiation()));
    }

    @EveryTls
    void curlPostsOverHttp2(Tls tls) throws Exception {
        assertThat(Workspace.hash(workspace.withPayload().post(serve(tls), "2")))
                .isEqualTo(Workspace.PAYLOAD_HASH);
        assertThat(negotiated).containsExactly("h2");
        assertOursCarried(1, Workspace.PAYLOAD.length);
    }

    @Test
    void curlPostsOverHttp11() throws Exception {
        assertThat(Workspace.hash(workspace.withPayload().post(serve(Tls.JDK13), "1.1")))
                .isEqualTo(Workspace.PAYLOAD_HASH);
        assertThat(negotiated).containsExactly("http/1.1");
        assertOursCarried(1, Workspace.PAYLOAD.length);
    }

    @EveryTls
    void h2loadRunsManyStreams(Tls tls) throws Exception {
        Files.write(workspace.directory().resolve("body"), Payloads.random(1000, 1));

        String report = workspace.run(
                "h2load", "-n200", "-c4", "-m10", "--data=body", "https://" + Loopback.HOST + ":" + serve(tls));

        assertThat(report).contains("200 succeeded, 0 failed, 0 errored", "200 2xx", "(200000) data");
        assertThat(negotiated).hasSize(4).containsOnly("h2");
        assertOursCarried(4, 50_000);
    }

    @Test
    void nettysClientCodecChoosesTheHttpsScheme() throws Exception {
        int port = serve(Tls.JDK13);
        SslContext context = wrap(Tls.JDK13.clientBuilder().applicationProtocolConfig(Tls.alpn("h2")));
        Channel client = loopback.connect(
                port,
                channel -> channel.pipeline()
                        .addLast(context.newHandler(channel.alloc(), "localhost", port))
                        .addLast(Http2FrameCodecBuilder.forClient().build())
                        .addLast(new Http2MultiplexHandler(new ChannelInboundHandlerAdapter())));
        client.pipeline().get(SslHandler.class).handshakeFuture().sync();
        witness(client);

        Channel stream = new Http2StreamChannelBootstrap(client)
                .handler(new Http2StreamFrameToHttpObjectCodec(false))
                .open()
                .get();
        stream.writeAndFlush(new DefaultFullHttpRequest(HttpVersion.HTTP_1_1, HttpMethod.GET, "/"));
        stream.closeFuture().sync();

        assertThat(schemes).containsExactly("https");
        assertOursCarried(2, 1);
    }

    private final class Negotiation extends ApplicationProtocolNegotiationHandler {
        Negotiation() {
            super("none");
        }

        @Override
        protected void configurePipeline(ChannelHandlerContext ctx, String protocol) {
            negotiated.add(protocol);
            witness(ctx.channel());
            if (!protocol.equals("h2")) {
                HttpEcho.addTo(ctx.pipeline(), new HttpServerCodec());
                return;
            }
            ctx.pipeline().addLast(Http2FrameCodecBuilder.forServer().build());
            ctx.pipeline().addLast(new Http2MultiplexHandler(new ChannelInitializer<Channel>() {
                @Override
                protected void initChannel(Channel stream) {
                    HttpEcho.addTo(
                            stream.pipeline().addLast(new SchemeLog()), new Http2StreamFrameToHttpObjectCodec(true));
                }
            }));
        }
    }

    private final class SchemeLog extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            if (message instanceof Http2HeadersFrame frame) {
                schemes.add(frame.headers().scheme().toString());
            }
            ctx.fireChannelRead(message);
        }
    }
}
