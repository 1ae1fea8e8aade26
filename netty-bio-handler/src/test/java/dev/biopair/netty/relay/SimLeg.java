package dev.biopair.netty.relay;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.LengthFrameCodec;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Tls;
import io.netty.channel.Channel;
import io.netty.handler.ssl.SslContext;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.ConcurrentHashMap;

/**
 * What a simulated leg is made of.
 *
 * @param tls the relay's engine and the version, or null in clear
 * @param adapter whether the relay's end has the adapter in the handler's place
 * @param capacity of each of the kernel's queues
 * @param instant whether a write reaches the peer's kernel within the call, as on loopback
 */
record SimLeg(Tls tls, boolean adapter, boolean framed, int capacity, boolean instant) {
    private static final Map<Tls, SslContext> SERVERS = new ConcurrentHashMap<>();
    private static final Map<Tls, SslContext> CLIENTS = new ConcurrentHashMap<>();

    static SimLeg random(Random random) {
        List<Tls> all = Tls.all();
        return new SimLeg(
                random.nextInt(5) < 2 ? null : all.get(random.nextInt(all.size())),
                random.nextInt(3) == 0,
                random.nextInt(5) == 0,
                1024 << random.nextInt(9),
                random.nextBoolean());
    }

    /** Whether each end can write after the other's clean end, however late. */
    boolean halfCloses() {
        return tls == null || (tls.engine().halfCloses() && (tls.isV13() || tls.engine() != Engine.JDK));
    }

    void addRelayEnd(Channel channel, boolean server) {
        add(channel, tls, server, adapter);
    }

    /** Returns null in clear. */
    BioPairHandler addPeerEnd(Channel channel, boolean server) {
        return add(channel, tls == null ? null : new Tls(Engine.TCNATIVE, tls.protocol()), server, false);
    }

    private BioPairHandler add(Channel channel, Tls version, boolean server, boolean asAdapter) {
        if (framed) {
            channel.pipeline().addLast(new LengthFrameCodec());
        }
        if (version == null) {
            return null;
        }
        BioPairHandler handler = (server
                        ? BioPairHandler.tlsServer(SERVERS.computeIfAbsent(version, Tls::server))
                        : BioPairHandler.tlsClient(CLIENTS.computeIfAbsent(version, Tls::client), "localhost", 443))
                .build();
        channel.pipeline().addLast(asAdapter ? handler.asSslHandler() : handler);
        return handler;
    }
}
