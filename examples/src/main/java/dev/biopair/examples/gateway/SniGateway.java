package dev.biopair.examples.gateway;

import dev.biopair.examples.framing.LoopbackServer;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.relay.Relay;
import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.socket.nio.NioSocketChannel;
import io.netty.handler.ssl.AbstractSniHandler;
import io.netty.util.concurrent.Future;
import java.net.InetAddress;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Ends TLS for one server name, and passes every other connection through to a server that has its own certificates. */
public final class SniGateway {
    private static final int MAX_HELLO_BYTES = 64 * 1024;
    private static final int HELLO_TIMEOUT_MILLIS = 10_000;

    private final String ownName;
    private final RenewedCertificate certificate;
    private final Bootstrap cleartextServer;
    private final Bootstrap tlsServer;

    public SniGateway(String ownName, RenewedCertificate certificate, int cleartextPort, int tlsPort) {
        this.ownName = ownName;
        this.certificate = certificate;
        cleartextServer = target(cleartextPort);
        tlsServer = target(tlsPort);
    }

    public static void main(String[] args) throws Exception {
        if (args.length != 6) {
            System.err.println("usage: SniGateway PORT CERTIFICATE.pem KEY.pem NAME CLEARTEXT_PORT TLS_PORT");
            System.exit(2);
        }
        try (RenewedCertificate certificate = new RenewedCertificate(Path.of(args[1]), Path.of(args[2]))) {
            SniGateway gateway =
                    new SniGateway(args[3], certificate, Integer.parseInt(args[4]), Integer.parseInt(args[5]));
            LoopbackServer.runWithoutIdleLimit(Integer.parseInt(args[0]), gateway::serve);
        }
    }

    public void serve(Channel channel) {
        Relay relay = Relay.to(client -> BioPairHandler.find(client.pipeline()) != null ? cleartextServer : tlsServer);
        channel.pipeline().addLast(new Chooser(), relay);
    }

    private static Bootstrap target(int port) {
        return new Bootstrap().channel(NioSocketChannel.class).remoteAddress(InetAddress.getLoopbackAddress(), port);
    }

    /** Reads the ClientHello, and passes it on when it leaves the pipeline. The relay waits for that. */
    private final class Chooser extends AbstractSniHandler<Boolean> {
        Chooser() {
            super(MAX_HELLO_BYTES, HELLO_TIMEOUT_MILLIS);
        }

        @Override
        protected Future<Boolean> lookup(ChannelHandlerContext ctx, @Nullable String name) {
            return ctx.executor().newSucceededFuture(ownName.equalsIgnoreCase(name));
        }

        @Override
        protected void onLookupComplete(ChannelHandlerContext ctx, @Nullable String name, Future<Boolean> isOwn) {
            if (isOwn.getNow()) {
                BioPairHandler tls =
                        BioPairHandler.tlsServer(certificate.context()).build();
                ctx.pipeline().replace(this, "tls", tls);
            } else {
                ctx.pipeline().remove(this);
            }
        }
    }
}
