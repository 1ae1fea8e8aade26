package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler.Builder;
import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.ChannelHandler;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.ssl.SslContext;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import javax.net.ssl.SSLEngine;
import org.junit.jupiter.api.AfterEach;

/** Joins handlers over a simulated link, and checks after each test that every buffer came back. */
public abstract class HandlerTestBase {
    private static final Map<Tls, SslContext> SERVERS = new ConcurrentHashMap<>();
    private static final Map<Tls, SslContext> CLIENTS = new ConcurrentHashMap<>();

    /** A new port for each client, so that no test resumes a session by accident. */
    private static final AtomicInteger PORT = new AtomicInteger();

    protected final CountingAllocator allocator = new CountingAllocator();
    protected final List<SimChannel> channels = new ArrayList<>();
    protected boolean autoRead = true;
    protected Link link;
    protected SimChannel client;
    protected SimChannel server;
    protected BioPairHandler clientTls;
    protected BioPairHandler serverTls;

    protected static SslContext serverContext(Tls tls) {
        return SERVERS.computeIfAbsent(tls, Tls::server);
    }

    protected static SslContext clientContext(Tls tls) {
        return CLIENTS.computeIfAbsent(tls, Tls::client);
    }

    protected static int newPort() {
        return PORT.incrementAndGet() % 60_000 + 1000;
    }

    /** The cells of the wrapped engine also run on a second implementation of TLS. */
    protected static Builder server(Tls tls) {
        if (tls.engine() == Engine.WRAPPED) {
            return BioPairHandler.forFilter(SecondTls.of(serverContext(tls).newEngine(ByteBufAllocator.DEFAULT), true));
        }
        return BioPairHandler.tlsServer(serverContext(tls));
    }

    protected static Builder client(Tls tls) {
        if (tls.engine() == Engine.WRAPPED) {
            SSLEngine engine = clientContext(tls).newEngine(ByteBufAllocator.DEFAULT, "localhost", newPort());
            return BioPairHandler.forFilter(SecondTls.of(engine, true)).verifyHostName(true);
        }
        return client(clientContext(tls));
    }

    protected static Builder client(SslContext context) {
        return BioPairHandler.tlsClient(context, "localhost", newPort());
    }

    protected SimChannel channel(ChannelHandler... handlers) {
        SimChannel channel = new SimChannel(allocator, autoRead, handlers);
        channels.add(channel);
        return channel;
    }

    /** Builds both sides. Nothing has moved yet. */
    protected void join(Builder clientBuilder, Builder serverBuilder) {
        join(clientBuilder.build(), serverBuilder.build());
    }

    protected void join(ChannelHandler clientHandler, ChannelHandler serverHandler) {
        client = channel(clientHandler);
        server = channel(serverHandler);
        clientTls = ours(clientHandler);
        serverTls = ours(serverHandler);
        link = new Link(client, server);
    }

    private static BioPairHandler ours(ChannelHandler handler) {
        if (handler instanceof BioPairSslHandler adapter) {
            return adapter.handler();
        }
        return handler instanceof BioPairHandler plain ? plain : null;
    }

    protected void connect(Tls tls) {
        connect(client(tls), server(tls));
    }

    protected void connect(Builder clientBuilder, Builder serverBuilder) {
        join(clientBuilder, serverBuilder);
        link.pump();
        link.assertHandshakesSucceeded();
    }

    /** The one error that reached the application, out of its DecoderException. */
    protected static Throwable onlyError(SimChannel channel) {
        assertThat(channel.app.errors).hasSize(1);
        Throwable error = channel.app.errors.get(0);
        return error instanceof DecoderException ? error.getCause() : error;
    }

    /** The length of each record's body. */
    protected static List<Integer> recordLengths(byte[] wire) {
        List<Integer> lengths = new ArrayList<>();
        ByteBuffer records = ByteBuffer.wrap(wire);
        while (records.hasRemaining()) {
            int length = records.getShort(records.position() + 3) & 0xffff;
            lengths.add(length);
            records.position(records.position() + 5 + length);
        }
        return lengths;
    }

    protected static byte[] concat(byte[]... parts) {
        ByteArrayOutputStream joined = new ByteArrayOutputStream();
        Arrays.stream(parts).forEach(joined::writeBytes);
        return joined.toByteArray();
    }

    @AfterEach
    void everyBufferIsReleased() {
        channels.forEach(SimChannel::cut);
        assertThat(allocator.liveBuffers()).as("buffers still out").isZero();
    }
}
