package dev.biopair.examples.eap;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.EapTlsCodec;
import dev.biopair.netty.codec.EapTlsKeys;
import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.FixedRecvByteBufAllocator;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioDatagramChannel;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import java.io.File;
import java.net.InetAddress;
import java.util.HexFormat;
import java.util.concurrent.TimeUnit;

/** Authenticates with EAP-TLS to a RADIUS server on the loopback address. The shared secret is in RADIUS_SECRET. */
public final class EapPeer extends ChannelInboundHandlerAdapter {
    /** It travels in clear, so it names no user: the certificate does. */
    private static final String IDENTITY = "anonymous";

    /** Netty would cut a datagram at 2,048 bytes. */
    private static final int MAX_RADIUS_PACKET_SIZE = 4096;

    private EapPeer() {}

    public static void main(String[] args) throws Exception {
        String secret = System.getenv("RADIUS_SECRET");
        if (args.length != 5 || secret == null) {
            System.err.println("usage: RADIUS_SECRET=... EapPeer PORT CERTIFICATE.pem KEY.pem CA.pem SERVER_NAME");
            System.exit(2);
            return;
        }
        // A new context knows no session, so it resumes none.
        SslContext context = SslContextBuilder.forClient()
                .sslProvider(SslProvider.JDK)
                .keyManager(new File(args[1]), new File(args[2]))
                .trustManager(new File(args[3]))
                .build();
        int port = Integer.parseInt(args[0]);
        BioPairHandler tls = BioPairHandler.tlsClient(context, args[4], port).build();
        EventLoopGroup group = new MultiThreadIoEventLoopGroup(1, NioIoHandler.newFactory());
        try {
            EapTlsCodec eap = authenticate(group, port, secret, tls);
            Channel channel = eap.resultFuture().get();
            System.out.println("authenticated with " + tls.engine().getSession().getProtocol());
            if (EapTlsKeys.isSupported()) {
                EapTlsKeys keys = channel.eventLoop().submit(eap::exportKeys).get();
                System.out.println("Session-Id " + HexFormat.of().formatHex(keys.sessionId()));
            }
        } finally {
            group.shutdownGracefully(0, 5, TimeUnit.SECONDS);
        }
    }

    /** Starts a conversation, and returns the codec that will have its result. */
    public static EapTlsCodec authenticate(EventLoopGroup group, int port, String secret, BioPairHandler tls)
            throws InterruptedException {
        EapTlsCodec eap = EapTlsCodec.peer(IDENTITY).build();
        new Bootstrap()
                .group(group)
                .channel(NioDatagramChannel.class)
                .handler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        channel.config().setRecvByteBufAllocator(new FixedRecvByteBufAllocator(MAX_RADIUS_PACKET_SIZE));
                        channel.pipeline().addLast(new RadiusClientCodec(IDENTITY, secret), eap, tls, new EapPeer());
                    }
                })
                .localAddress(InetAddress.getLoopbackAddress(), 0)
                .connect(InetAddress.getLoopbackAddress(), port)
                .sync();
        return eap;
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
        System.err.println(cause);
        ctx.close();
    }
}
