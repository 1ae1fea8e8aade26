package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelHandler;
import io.netty.handler.ssl.SslContext;
import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;

/** Joins two pipelines over a simulated link, and checks after each test that every buffer came back. */
abstract class CodecTestBase {
    private static final Map<Tls, SslContext> SERVERS = new ConcurrentHashMap<>();
    private static final Map<Tls, SslContext> CLIENTS = new ConcurrentHashMap<>();

    /** A new port for each client, so that no test resumes a session by accident. */
    private static final AtomicInteger PORT = new AtomicInteger();

    final CountingAllocator allocator = new CountingAllocator();
    private final List<SimChannel> channels = new ArrayList<>();
    boolean autoRead = true;
    Link link;
    SimChannel client;
    SimChannel server;
    BioPairHandler clientTls;
    BioPairHandler serverTls;

    static BioPairHandler.Builder server(Tls tls) {
        return BioPairHandler.tlsServer(SERVERS.computeIfAbsent(tls, Tls::server));
    }

    static BioPairHandler.Builder largeServer(Tls tls) {
        return BioPairHandler.tlsServer(Tls.build(tls.serverBuilder(Identity.LARGE_SERVER)));
    }

    static BioPairHandler.Builder client(Tls tls) {
        return BioPairHandler.tlsClient(
                CLIENTS.computeIfAbsent(tls, Tls::client), "localhost", PORT.incrementAndGet() % 60_000 + 1000);
    }

    static byte[] hex(String digits) {
        return HexFormat.of().parseHex(digits.replace(" ", ""));
    }

    static byte[] concat(byte[]... parts) {
        ByteArrayOutputStream joined = new ByteArrayOutputStream();
        Arrays.stream(parts).forEach(joined::writeBytes);
        return joined.toByteArray();
    }

    SimChannel channel(ChannelHandler... handlers) {
        SimChannel channel = new SimChannel(allocator, autoRead, handlers);
        channels.add(channel);
        return channel;
    }

    /** Nothing has moved yet. */
    void join(SimChannel clientSide, SimChannel serverSide) {
        client = clientSide;
        server = serverSide;
        clientTls = BioPairHandler.find(client.pipeline());
        serverTls = BioPairHandler.find(server.pipeline());
        link = new Link(client, server);
    }

    /** Delivers each flight in two reads, the first of {@code position} bytes. Returns whether any was that long. */
    boolean pumpSplitAt(int position) {
        boolean split = false;
        for (boolean moved = true; moved; ) {
            moved = false;
            for (SimChannel from : List.of(client, server)) {
                SimChannel to = from == client ? server : client;
                from.runPendingTasks();
                split |= from.inTransit() > position;
                moved |= Link.move(from, to, position);
                Link.move(from, to, Integer.MAX_VALUE);
            }
        }
        return split;
    }

    /** The channel has closed on one error, which is also why its handshake failed. */
    static void assertRefused(SimChannel channel, BioPairHandler tls, Class<? extends Throwable> type, String words) {
        channel.runPendingTasks();
        assertThat(channel.app.errors).singleElement().isInstanceOf(type);
        assertThat(channel.app.errors.get(0)).hasMessageContaining(words);
        assertThat(tls.handshakeFuture().cause()).isSameAs(channel.app.errors.get(0));
        assertThat(channel.isOpen()).isFalse();
    }

    @AfterEach
    void everyBufferIsReleased() {
        channels.forEach(SimChannel::cut);
        assertThat(allocator.liveBuffers()).as("buffers still out").isZero();
    }
}
