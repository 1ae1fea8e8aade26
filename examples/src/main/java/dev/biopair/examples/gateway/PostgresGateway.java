package dev.biopair.examples.gateway;

import dev.biopair.examples.framing.LoopbackServer;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.StartTls;
import dev.biopair.netty.relay.Preamble;
import dev.biopair.netty.relay.Relay;
import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import java.io.File;
import java.net.InetAddress;
import java.net.ProtocolException;
import java.util.List;

/** Stands between PostgreSQL and its clients, with TLS on both legs. Each leg begins with an SSLRequest in clear. */
public final class PostgresGateway {
    private static final long SSL_REQUEST = 0x00000008_04d2162fL;
    private static final long GSS_REQUEST = 0x00000008_04d21630L;

    private final SslContext forClients;
    private final Bootstrap database;

    public PostgresGateway(SslContext forClients, SslContext forDatabase, String databaseName, int databasePort) {
        this.forClients = forClients;
        BioPairHandler.Builder tls = BioPairHandler.tlsClient(forDatabase, databaseName, databasePort);
        database = new Bootstrap()
                .channel(NioSocketChannel.class)
                .remoteAddress(InetAddress.getLoopbackAddress(), databasePort)
                .handler(new ChannelInitializer<>() {
                    @Override
                    protected void initChannel(Channel channel) {
                        channel.pipeline().addLast(new AskForTls(tls));
                    }
                });
    }

    public static void main(String[] args) throws Exception {
        if (args.length != 6) {
            System.err.println("usage: PostgresGateway PORT CERTIFICATE.pem KEY.pem CA.pem SERVER_NAME SERVER_PORT");
            System.exit(2);
        }
        PostgresGateway gateway = new PostgresGateway(
                SslContextBuilder.forServer(new File(args[1]), new File(args[2]))
                        .build(),
                SslContextBuilder.forClient().trustManager(new File(args[3])).build(),
                args[4],
                Integer.parseInt(args[5]));
        LoopbackServer.runWithoutIdleLimit(Integer.parseInt(args[0]), gateway::serve);
    }

    public void serve(Channel channel) {
        channel.pipeline().addLast(new AgreeToTls(), Relay.to(database));
    }

    /** StartTls puts TLS in this decoder's place, and refuses any cleartext that followed the request. */
    private final class AgreeToTls extends ByteToMessageDecoder implements Preamble {
        @Override
        protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) throws ProtocolException {
            if (in.readableBytes() < Long.BYTES) {
                return;
            }
            long request = in.readLong();
            if (request == SSL_REQUEST) {
                BioPairHandler tls = BioPairHandler.tlsServer(forClients).build();
                StartTls.server(ctx, Unpooled.buffer().writeByte('S'), tls);
            } else if (request == GSS_REQUEST && ctx.channel().isWritable()) {
                ctx.writeAndFlush(Unpooled.buffer().writeByte('N'));
            } else {
                throw new ProtocolException("the client did not ask for TLS");
            }
        }
    }

    private static final class AskForTls extends ByteToMessageDecoder implements Preamble {
        private final BioPairHandler.Builder tls;

        AskForTls(BioPairHandler.Builder tls) {
            this.tls = tls;
        }

        @Override
        public void channelActive(ChannelHandlerContext ctx) {
            ctx.writeAndFlush(Unpooled.copyLong(SSL_REQUEST));
            ctx.fireChannelActive();
        }

        @Override
        protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) throws ProtocolException {
            if (in.readByte() != 'S') {
                throw new ProtocolException("the database has no TLS");
            }
            StartTls.client(ctx, tls.build());
        }
    }
}
