package dev.biopair;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryHalfClosingTls;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.handler.ssl.SslContext;
import java.io.IOException;
import java.util.List;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class TlsFilterTest {
    private final CountingAllocator allocator = new CountingAllocator();
    private Peer client;
    private Peer server;

    @AfterEach
    void closingReleasesEverything() {
        client.close();
        server.close();
        assertThat(allocator.liveBuffers()).isZero();
    }

    private void create(SslContext clientContext, SslContext serverContext, int size) {
        client = new Peer(clientContext.newEngine(allocator, "localhost", 443), allocator, size);
        server = new Peer(serverContext.newEngine(allocator), allocator, size);
    }

    private void exchange() throws IOException {
        do {
            client.readFrom(server);
            server.readFrom(client);
        } while (client.wire.isReadable() || server.wire.isReadable());
    }

    private void connect(Tls tls, int size) throws IOException {
        create(tls.client(), tls.server(), size);
        exchange();
        assertThat(client.handshake()).isEqualTo(Need.NOTHING);
        assertThat(server.handshake()).isEqualTo(Need.NOTHING);
    }

    @EveryTls
    void anyPairSizeCarriesALargeFlightAndData(Tls tls) throws IOException {
        SslContext clientContext = tls.client();
        SslContext serverContext = Tls.build(tls.serverBuilder(Identity.LARGE_SERVER));
        for (int size : new int[] {1, 4, 5, 6, 100, 16_000, 0, Integer.MAX_VALUE}) {
            if (client != null) {
                closingReleasesEverything();
            }
            create(clientContext, serverContext, size);
            exchange();
            byte[] bytes = Payloads.random(size == 1 ? 3000 : 40_000, size);
            client.write(bytes);
            server.write(bytes);
            exchange();
            assertThat(server.received.toByteArray()).as("size %d", size).isEqualTo(bytes);
            assertThat(client.received.toByteArray()).as("size %d", size).isEqualTo(bytes);
        }
    }

    @EveryTls
    void theReadRequestIsWhatTheHeaderOrRecordLacks(Tls tls) throws IOException {
        connect(tls, 0);
        client.write(new byte[1]);
        server.readFrom(client);
        int overhead = client.wire.writerIndex();
        client.write(new byte[1]);
        overhead = client.wire.writerIndex() - overhead - 1;
        server.readFrom(client);
        server.received.reset();
        Bio network = server.pair.network();

        client.write(new byte[100 - overhead]);
        assertThat(network.readRequest()).isEqualTo(5);
        server.feed(client, 2);
        assertThat(server.read()).isEqualTo(Need.INPUT);
        assertThat(network.readRequest()).isEqualTo(3);
        server.feed(client, 78);
        assertThat(server.read()).isEqualTo(Need.INPUT);
        assertThat(network.readRequest()).isEqualTo(20);
        assertThat(network.writePending())
                .as("a record that fits is not staged")
                .isEqualTo(80);
        assertThat(server.received.size()).isZero();
        server.feed(client, 20);
        server.read();
        assertThat(server.received.size()).isEqualTo(100 - overhead);
    }

    @EveryTls
    void isIdleOnlyWhenAReadWouldAskForInput(Tls tls) throws IOException {
        create(tls.client(), tls.server(), 0);
        assertThat(client.filter.isIdle()).as("with a handshake to begin").isFalse();
        exchange();
        client.write(new byte[10]);
        server.readFrom(client);
        assertThat(server.filter.isIdle()).isTrue();

        client.write(new byte[10]);
        server.feed(client, Integer.MAX_VALUE);
        assertThat(server.filter.isIdle()).as("with a record to read").isFalse();
        assertThat(server.filter.read(ByteBuf::release)).isEqualTo(Need.NOTHING);
        assertThat(server.filter.isIdle()).isTrue();

        server.pair.network().shutdownWrite();
        assertThat(server.filter.isIdle()).as("with an end to report").isFalse();
    }

    @EveryTls
    void feedingWhatIsRequestedNeverReadsPastTheEnd(Tls tls) throws IOException {
        connect(tls, 7);
        client.write("data".getBytes(US_ASCII));
        assertThat(client.drive(client.filter::shutdown)).isEqualTo(Need.NOTHING);
        client.wire.writeCharSequence("cleartext", US_ASCII);

        assertThat(server.readFrom(client)).isEqualTo(Need.CLOSED);
        assertThat(server.received.toString(US_ASCII)).isEqualTo("data");
        assertThat(client.wire.toString(US_ASCII)).isEqualTo("cleartext");
        assertThat(client.filter.write(Unpooled.wrappedBuffer(new byte[1]))).isEqualTo(Need.CLOSED);
    }

    @EveryHalfClosingTls
    void writingOutlivesThePeersCloseOnlyUnderTls13(Tls tls) throws IOException {
        connect(tls, 0);
        // A tcnative engine from newEngine() cannot tell of a close_notify without answering it.
        boolean halfCloses = tls.isV13() && tls.engine() != Engine.TCNATIVE;
        // Two bytes make a record of the same size as an alert.
        client.write("hi".getBytes(US_ASCII));
        client.drive(client.filter::shutdown);
        assertThat(server.readFrom(client)).isEqualTo(Need.CLOSED);
        assertThat(server.received.toString(US_ASCII)).isEqualTo("hi");
        assertThat(server.filter.supportsHalfClose()).isEqualTo(halfCloses);

        ByteBuf reply = Unpooled.copiedBuffer("reply", US_ASCII);
        assertThat(server.drive(() -> server.filter.write(reply))).isEqualTo(halfCloses ? Need.NOTHING : Need.CLOSED);
        server.drive(server.filter::shutdown);
        assertThat(client.readFrom(server)).isEqualTo(Need.CLOSED);
        assertThat(client.received.toString(US_ASCII)).isEqualTo(halfCloses ? "reply" : "");
    }

    /** The trap that the handler exists to avoid. */
    @EveryTls
    void aDriverThatWaitsWithoutFlushingDeadlocks(Tls tls) throws IOException {
        create(tls.client(), tls.server(), 0);
        for (int round = 0; round < 10; round++) {
            for (Peer peer : List.of(client, server)) {
                Need need = peer.filter.handshake();
                while (need == Need.TASK) {
                    peer.filter.task().run();
                    need = peer.filter.handshake();
                }
                // A naive driver sends only when asked for room, and otherwise waits for its transport.
                assertThat(need).isEqualTo(Need.INPUT);
                peer.feed(peer == client ? server : client, Integer.MAX_VALUE);
            }
        }
        assertThat(client.pair.network().pending())
                .as("the ClientHello, stuck in the pair")
                .isPositive();

        client.flush();
        exchange();
        assertThat(server.handshake()).isEqualTo(Need.NOTHING);
    }

    @EveryTls
    void aFullPairAsksForRoomAndStagesNothing(Tls tls) throws IOException {
        connect(tls, 0);
        ByteBuf source = Unpooled.wrappedBuffer(new byte[50_000]);
        assertThat(client.filter.write(source)).isEqualTo(Need.NOTHING);
        int taken = source.readerIndex();
        assertThat(client.filter.write(source)).isEqualTo(Need.ROOM);
        assertThat(source.readerIndex()).isEqualTo(taken);
        assertThat(allocator.liveBuffers()).isEqualTo(1);
    }

    @EveryTls
    void theEndOfInputIsToldApart(Tls tls) throws IOException {
        connect(tls, 0);
        server.pair.network().shutdownWrite();
        assertThatThrownBy(server::read)
                .isInstanceOfSatisfying(
                        TruncationException.class,
                        e -> assertThat(e.isInsideRecord()).isFalse());

        server.write(new byte[50]);
        client.feed(server, server.wire.readableBytes() - 1);
        client.pair.network().shutdownWrite();
        assertThatThrownBy(client::read)
                .isInstanceOfSatisfying(
                        TruncationException.class,
                        e -> assertThat(e.isInsideRecord()).isTrue());
    }

    @EveryTls
    void afterAFaultShutdownGivesTheAlertAndNoCleanEnd(Tls tls) throws IOException {
        connect(tls, 3);
        client.write(new byte[50]);
        int last = client.wire.writerIndex() - 1;
        client.wire.setByte(last, ~client.wire.getByte(last));
        assertThatThrownBy(() -> server.readFrom(client)).isInstanceOf(SSLException.class);
        assertThatThrownBy(() -> server.write(new byte[1])).hasMessageContaining("already failed");

        server.drive(server.filter::shutdown);
        assertThatThrownBy(() -> client.readFrom(server))
                .isInstanceOf(SSLException.class)
                .message()
                .containsPattern("(?i)bad.record.mac");
    }

    @Test
    void misuseIsNamed() throws IOException {
        connect(Tls.JDK13, 0);
        assertThatThrownBy(() -> client.filter.attach(client.pair.internal())).hasMessageContaining("attached once");
        assertThatThrownBy(() -> new TlsFilter(client.filter.engine()).handshake())
                .hasMessageContaining("attach()");
        assertThatThrownBy(() -> client.filter.setMaxRecordSize(16_385)).hasMessageContaining("1 to 16384");
        client.filter.close();
        assertThatThrownBy(client.filter::handshake).hasMessageContaining("closed");
    }

    /** On JDK 25 a view of direct memory dies with its buffer, and the next buffer of that size gets the same address. */
    @Test
    void aSourceMayBeFreedBetweenItsRecords() throws IOException {
        connect(new Tls(Engine.TCNATIVE, Tls.V13), 0);
        for (int i = 0; i < 8; i++) {
            ByteBuf source = Unpooled.directBuffer(60_000).writeBytes(Payloads.random(60_000, i));
            client.drive(() -> client.filter.write(source));
            source.release();
            server.received.reset();
            exchange();
            assertThat(server.received.toByteArray()).isEqualTo(Payloads.random(TlsFilter.MAX_RECORD_SIZE, i));
        }
    }
}
