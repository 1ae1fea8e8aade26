package dev.biopair.examples.tds;

import dev.biopair.examples.framing.LoopbackServer;
import dev.biopair.netty.BioPairHandler;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.ssl.ApplicationProtocolConfig;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import java.io.File;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Supplier;
import javax.net.ssl.SSLException;

/** Accepts any login and answers each query with nothing. It shows TDS's encryption, and checks no password. */
public final class TdsLoginServer {
    /** What protected a connection, as its pipeline showed. */
    public enum Encryption {
        NONE,
        LOGIN_ONLY,
        FULL,
        STRICT
    }

    /** A completed login. The protocol is TLS's, or empty. */
    public record Login(Encryption encryption, String protocol) {}

    static final String STRICT_ALPN = "tds/8.0";
    private static final int TLS_HANDSHAKE = 22;

    /** No record may hold more than a packet, and TDS 8 has no codec to see to that. */
    private static final int PACKET_SIZE = 4096;

    final SslContext tds7;
    final boolean requireEncryption;
    final Consumer<Login> onLogin;
    private final SslContext tds8;

    /** Makes a server. The supplier gives a new builder, with the server's key, on each call. */
    public TdsLoginServer(Supplier<SslContextBuilder> tls, boolean requireEncryption, Consumer<Login> onLogin)
            throws SSLException {
        tds7 = tls.get().protocols("TLSv1.2").build();
        tds8 = tls.get()
                .applicationProtocolConfig(new ApplicationProtocolConfig(
                        ApplicationProtocolConfig.Protocol.ALPN,
                        ApplicationProtocolConfig.SelectorFailureBehavior.NO_ADVERTISE,
                        ApplicationProtocolConfig.SelectedListenerFailureBehavior.ACCEPT,
                        STRICT_ALPN))
                .build();
        this.requireEncryption = requireEncryption;
        this.onLogin = onLogin;
    }

    public static void main(String[] args) throws Exception {
        if (args.length != 4 || !List.of("optional", "required").contains(args[3])) {
            System.err.println("usage: TdsLoginServer PORT CERTIFICATE.pem KEY.pem optional|required");
            System.exit(2);
        }
        TdsLoginServer server = new TdsLoginServer(
                () -> SslContextBuilder.forServer(new File(args[1]), new File(args[2])),
                args[3].equals("required"),
                System.out::println);
        LoopbackServer.run(Integer.parseInt(args[0]), server::serve);
    }

    public void serve(Channel channel) {
        channel.pipeline().addLast(new VersionDetector(), TdsPackets.newDecoder(), new TdsSession(this));
    }

    /** TDS 8 starts with TLS, and TDS 7 with a PRELOGIN packet. */
    private final class VersionDetector extends ByteToMessageDecoder {
        @Override
        protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
            if (in.getByte(in.readerIndex()) == TLS_HANDSHAKE) {
                ctx.pipeline()
                        .replace(
                                this,
                                null,
                                BioPairHandler.tlsServer(tds8)
                                        .maxRecordSize(PACKET_SIZE)
                                        .build());
            } else {
                ctx.pipeline().remove(this);
            }
        }
    }
}
