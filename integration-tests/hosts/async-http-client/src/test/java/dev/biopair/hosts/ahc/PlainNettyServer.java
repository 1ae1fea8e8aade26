package dev.biopair.hosts.ahc;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.Protocol;
import dev.biopair.hosts.Service;
import dev.biopair.hosts.View;
import dev.biopair.testkit.Identity;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.handler.codec.http.DefaultHttpContent;
import io.netty.handler.codec.http.DefaultHttpResponse;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpResponse;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.handler.codec.http2.Http2FrameCodecBuilder;
import io.netty.handler.codec.http2.Http2MultiplexHandler;
import io.netty.handler.codec.http2.Http2StreamFrameToHttpObjectCodec;
import io.netty.handler.ssl.ApplicationProtocolConfig;
import io.netty.handler.ssl.ApplicationProtocolNegotiationHandler;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import java.net.InetSocketAddress;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLSession;

/** Serves HTTP/1.1 and HTTP/2 on SslHandler, for a host that has no server. */
final class PlainNettyServer implements AutoCloseable {
    private final EventLoopGroup group = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());
    private final Service service;
    private final Channel listener;

    PlainNettyServer(Identity identity, Service service) throws SSLException {
        this.service = service;
        SslContext context = SslContextBuilder.forServer(identity.key(), identity.certificate())
                .trustManager(Identity.CA.certificate())
                .clientAuth(ClientAuth.REQUIRE)
                .applicationProtocolConfig(alpn("h2", "http/1.1"))
                .build();
        listener = new ServerBootstrap()
                .group(group)
                .channel(NioServerSocketChannel.class)
                .childHandler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        channel.pipeline().addLast(context.newHandler(channel.alloc()), new Negotiation());
                    }
                })
                .bind(Host.ADDRESS, 0)
                .syncUninterruptibly()
                .channel();
    }

    static ApplicationProtocolConfig alpn(String... protocols) {
        return new ApplicationProtocolConfig(
                ApplicationProtocolConfig.Protocol.ALPN,
                ApplicationProtocolConfig.SelectorFailureBehavior.NO_ADVERTISE,
                ApplicationProtocolConfig.SelectedListenerFailureBehavior.ACCEPT,
                protocols);
    }

    int port() {
        return ((InetSocketAddress) listener.localAddress()).getPort();
    }

    @Override
    public void close() {
        group.shutdownGracefully(0, 5, TimeUnit.SECONDS).syncUninterruptibly();
    }

    private final class Negotiation extends ApplicationProtocolNegotiationHandler {
        Negotiation() {
            super("http/1.1");
        }

        @Override
        protected void configurePipeline(ChannelHandlerContext ctx, String protocol) {
            SSLSession session = ctx.pipeline().get(SslHandler.class).engine().getSession();
            if (!protocol.equals("h2")) {
                ctx.pipeline().addLast(new HttpServerCodec(), new Requests(Protocol.HTTP1, session));
                return;
            }
            ctx.pipeline()
                    .addLast(
                            Http2FrameCodecBuilder.forServer().build(),
                            new Http2MultiplexHandler(new ChannelInitializer<>() {
                                @Override
                                protected void initChannel(Channel stream) {
                                    stream.pipeline()
                                            .addLast(
                                                    new Http2StreamFrameToHttpObjectCodec(true),
                                                    new Requests(Protocol.HTTP2, session));
                                }
                            }));
        }
    }

    private final class Requests extends SimpleChannelInboundHandler<HttpObject> {
        private final Protocol protocol;
        private final SSLSession session;

        /** Null between requests. */
        private View view;

        Requests(Protocol protocol, SSLSession session) {
            this.protocol = protocol;
            this.session = session;
        }

        @Override
        protected void channelRead0(ChannelHandlerContext ctx, HttpObject message) {
            if (message instanceof HttpRequest) {
                view = service.accept(protocol, session);
            }
            if (message instanceof HttpContent content) {
                view.receive(ByteBufUtil.getBytes(content.content()));
            }
            if (message instanceof LastHttpContent) {
                HttpResponse head = new DefaultHttpResponse(HttpVersion.HTTP_1_1, HttpResponseStatus.OK);
                HttpUtil.setTransferEncodingChunked(head, true);
                ctx.write(head);
                service.answer(
                        view, bytes -> ctx.writeAndFlush(new DefaultHttpContent(Unpooled.wrappedBuffer(bytes))), () -> {
                            end(View.COMPLETE);
                            ctx.writeAndFlush(LastHttpContent.EMPTY_LAST_CONTENT);
                        });
            }
        }

        @Override
        public void channelInactive(ChannelHandlerContext ctx) {
            end("closed");
        }

        private void end(String event) {
            if (view != null) {
                view.end(event);
                view = null;
            }
        }
    }
}
