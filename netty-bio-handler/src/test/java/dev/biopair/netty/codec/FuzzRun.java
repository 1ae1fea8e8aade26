package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelHandler;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.codec.PrematureChannelClosureException;
import io.netty.handler.codec.TooLongFrameException;
import io.netty.handler.codec.http.websocketx.WebSocketHandshakeException;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContext;
import java.io.ByteArrayOutputStream;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import javax.net.ssl.SSLException;

/** What the targets share. An input is one byte of options, one for the size of a read, and then the wire. */
record FuzzRun(boolean option, int readSize, byte[] wire) {
    private static final SslContext SERVER = Tls.build(
            Tls.JDK12.serverBuilder(Identity.SERVER).protocols(Tls.V12, Tls.V13).clientAuth(ClientAuth.REQUIRE));

    private static final SslContext CLIENT = Tls.JDK12.client();
    private static final CountingAllocator ALLOCATOR = new CountingAllocator();
    private static final List<Class<?>> NAMED_ERRORS = List.of(
            CorruptedFrameException.class,
            TooLongFrameException.class,
            PrematureChannelClosureException.class,
            WebSocketHandshakeException.class,
            SSLException.class,
            EapException.class);

    static FuzzRun of(byte[] data) {
        byte[] padded = Arrays.copyOf(data, Math.max(2, data.length));
        return new FuzzRun((padded[0] & 1) != 0, 1 + (padded[1] & 0xff), Arrays.copyOfRange(padded, 2, padded.length));
    }

    static byte[] seed(boolean option, byte[]... wire) {
        return CodecTestBase.concat(new byte[] {(byte) (option ? 1 : 0), 40}, CodecTestBase.concat(wire));
    }

    static BioPairHandler tls(boolean client) {
        return (client ? BioPairHandler.tlsClient(CLIENT, "localhost", 1) : BioPairHandler.tlsServer(SERVER)).build();
    }

    /** What each side sends when the two pipelines talk: the client's bytes, then the server's. */
    static List<byte[]> transcript(List<ChannelHandler> clientHandlers, List<ChannelHandler> serverHandlers) {
        List<SimChannel> sides = List.of(channel(clientHandlers), channel(serverHandlers));
        List<ByteArrayOutputStream> sent = List.of(new ByteArrayOutputStream(), new ByteArrayOutputStream());
        for (int turn = 0; turn < 100; turn++) {
            sides.get(turn % 2).runPendingTasks();
            byte[] bytes = sides.get(turn % 2).takeSent();
            sent.get(turn % 2).writeBytes(bytes);
            sides.get(1 - turn % 2).receive(bytes);
        }
        sides.forEach(SimChannel::cut);
        return sent.stream().map(ByteArrayOutputStream::toByteArray).toList();
    }

    FuzzRun inOneRead() {
        return new FuzzRun(option, Math.max(1, wire.length), wire);
    }

    /** Feeds the wire and cuts it. Any error must be a named one that closed the channel, and no buffer may be left. */
    Recorder feed(ChannelHandler... handlers) {
        SimChannel channel = channel(List.of(handlers));
        try {
            channel.runPendingTasks();
            for (int at = 0; at < wire.length && channel.isOpen(); at += readSize) {
                channel.receive(Arrays.copyOfRange(wire, at, Math.min(wire.length, at + readSize)));
            }
            if (!channel.app.errors.isEmpty()) {
                // EAP stays until the other side has acknowledged the alert.
                if (channel.pipeline().get(EapTlsCodec.class) != null) {
                    channel.advance(Duration.ofSeconds(30));
                }
                assertThat(channel.isOpen()).as("open after an error").isFalse();
            }
        } finally {
            channel.cut();
        }
        for (Throwable error : channel.app.errors) {
            Throwable cause = error.getClass() == DecoderException.class ? error.getCause() : error;
            if (NAMED_ERRORS.stream().noneMatch(type -> type.isInstance(cause))) {
                throw new AssertionError("an error that names no cause", error);
            }
        }
        assertThat(ALLOCATOR.liveBuffers()).as("buffers still out").isZero();
        return channel.app;
    }

    private static SimChannel channel(List<ChannelHandler> handlers) {
        return new SimChannel(ALLOCATOR, true, handlers.toArray(ChannelHandler[]::new));
    }
}
