package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelFuture;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.codec.PrematureChannelClosureException;
import io.netty.handler.codec.TooLongFrameException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import javax.net.ssl.SSLHandshakeException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class TdsHandshakeCodecTest extends CodecTestBase {
    private static final Tls NATIVE12 = new Tls(Engine.TCNATIVE, Tls.V12);

    private void join(BioPairHandler.Builder clientBuilder, BioPairHandler.Builder serverBuilder) {
        join(
                channel(new TdsHandshakeCodec(), clientBuilder.build()),
                channel(new TdsHandshakeCodec(), serverBuilder.build().asSslHandler()));
    }

    private void assertSteppedAside() {
        link.assertHandshakesSucceeded();
        assertThat(client.pipeline().get(TdsHandshakeCodec.class)).isNull();
        assertThat(server.pipeline().get(TdsHandshakeCodec.class)).isNull();
    }

    static byte[] packet(int type, int status, byte[] payload) {
        return ByteBuffer.allocate(8 + payload.length)
                .put((byte) type)
                .put((byte) status)
                .putShort((short) (8 + payload.length))
                .putInt(0)
                .put(payload)
                .array();
    }

    @ParameterizedTest
    @EnumSource(Engine.class)
    void sendsAFlightAsOneMessageThenRawRecords(Engine engine) {
        Tls tls = new Tls(engine, Tls.V12);
        join(client(tls), largeServer(tls).bufferSize(1000));
        server.receive(client.takeSent());
        byte[] flight = server.takeSent();
        assertThat(flight.length).isGreaterThan(5 * 4096);
        for (int at = 0, id = 1; at < flight.length; at += 4096, id++) {
            int length = Math.min(4096, flight.length - at);
            int status = at + length == flight.length ? 1 : 0;
            assertThat(Arrays.copyOfRange(flight, at, at + 8))
                    .isEqualTo(hex("12 %02x %04x 0000 %02x 00".formatted(status, length, id)));
        }
        client.receive(flight);
        link.pump();
        assertSteppedAside();
        client.send("raw");
        assertThat(client.takeSent()).startsWith(hex("170303"));
    }

    @ParameterizedTest
    @EnumSource(Engine.class)
    void losesNothingBehindTheLastPacketOnFullAndResumedHandshakes(Engine engine) {
        Tls tls = new Tls(engine, Tls.V12);
        BioPairHandler.Builder sameClient = client(tls);
        Queue<Runnable> tasks = new ArrayDeque<>();
        List<Integer> serverFlights = new ArrayList<>();
        for (int round = 0; round < 2; round++) {
            join(sameClient.taskExecutor(tasks::add), server(tls).taskExecutor(tasks::add));
            client.send("login");
            server.send("hello");
            for (link.pump(); !tasks.isEmpty(); link.pump()) {
                tasks.remove().run();
                client.runPendingTasks();
                server.runPendingTasks();
            }
            assertSteppedAside();
            assertThat(server.app.text()).isEqualTo("login");
            assertThat(client.app.text()).isEqualTo("hello");
            serverFlights.add(server.flushSizes().size() - 1);
            client.closeGracefully();
            link.pump();
        }
        assertThat(serverFlights).as("a resumed handshake has one flight less").containsExactly(2, 1);
    }

    @Test
    void takesARawRecordWhileATaskStillHoldsTheHandshakeBack() {
        Queue<Runnable> tasks = new ArrayDeque<>();
        join(client(Tls.JDK12), server(Tls.JDK12).taskExecutor(tasks::add));
        link.pump();
        tasks.remove().run();
        server.runPendingTasks();
        link.pump();
        assertThat(tasks).hasSize(1);
        server.receive(hex("170303"));
        assertThat(server.app.errors).isEmpty();
        assertThat(serverTls.handshakeFuture().isDone()).isFalse();

        for (; !tasks.isEmpty(); link.pump()) {
            tasks.remove().run();
            server.runPendingTasks();
        }
        assertSteppedAside();
        client.send("login");
        assertThat(client.takeSent(3)).isEqualTo(hex("170303"));
        link.pump();
        assertThat(server.app.text()).isEqualTo("login");
    }

    @Test
    void shakesHandsSplitAtEveryPosition() {
        boolean split = true;
        for (int position = 1; split; position++) {
            join(client(NATIVE12), server(NATIVE12));
            server.send("behind");
            split = pumpSplitAt(position);
            assertSteppedAside();
            assertThat(client.app.text()).isEqualTo("behind");
            link.close();
        }
    }

    @Test
    void shakesHandsOneByteAtATimeWithAutoReadOff() {
        autoRead = false;
        join(client(Tls.JDK12), server(Tls.JDK12));
        link.pump(1);
        assertSteppedAside();
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void readsOldServersPacketsWithAnEmptyLastOneOrNoEnd(boolean emptyLast) {
        join(
                channel(new TdsHandshakeCodec(), client(Tls.JDK12).build()),
                channel(server(Tls.JDK12).build()));
        for (int flight = 0; flight < 2; flight++) {
            client.takeSent(8);
            server.receive(client.takeSent());
            for (byte each : server.takeSent()) {
                client.receive(packet(0x04, 0, new byte[] {each}));
            }
            client.receive(emptyLast ? packet(0x04, 1, new byte[0]) : new byte[0]);
        }
        link.assertDataFlows();
        assertSteppedAside();
    }

    /** How much plaintext each record holds that a side sends for these packets, in one flush. */
    private static List<Integer> recordSizes(SimChannel from, SimChannel to, int packets, int packetSize) {
        for (int i = 0; i < packets; i++) {
            from.write(from.buffer(packet(0x01, 0, new byte[packetSize - 8])));
        }
        from.flush();
        List<Integer> sizes = new ArrayList<>();
        while (from.inTransit() > 0) {
            byte[] header = from.takeSent(5);
            int before = to.app.size();
            to.receive(concat(header, from.takeSent(ByteBuffer.wrap(header).getChar(3))));
            sizes.add(to.app.size() - before);
        }
        return sizes;
    }

    @ParameterizedTest
    @EnumSource(Engine.class)
    void noRecordHoldsMoreThanAPacket(Engine engine) {
        Tls tls = new Tls(engine, Tls.V12);
        join(client(tls), server(tls));
        TdsHandshakeCodec codec = client.pipeline().get(TdsHandshakeCodec.class);
        link.pump();
        assertThat(recordSizes(client, server, 3, 4096)).containsExactly(4096, 4096, 4096);
        assertThat(recordSizes(server, client, 3, 4096)).containsExactly(4096, 4096, 4096);
        for (int size : new int[] {8000, 512}) {
            codec.setPacketSize(size);
            assertThat(recordSizes(client, server, 2, size)).containsExactly(size, size);
        }
        codec.setPacketSize(32_767);
        assertThat(clientTls.maxRecordSize()).isEqualTo(16_384);
        assertThatThrownBy(() -> codec.setPacketSize(511)).isInstanceOf(IllegalArgumentException.class);
    }

    @Test
    void keepsASmallerRecordSize() {
        join(client(Tls.JDK12).maxRecordSize(1024), server(Tls.JDK12));
        client.pipeline().get(TdsHandshakeCodec.class).setPacketSize(8000);
        link.pump();
        assertThat(recordSizes(client, server, 1, 2048)).containsExactly(1024, 1024);
    }

    @Test
    void encryptsOnlyTheLogin() {
        join(client(Tls.JDK12), server(Tls.JDK12));
        clientTls.handshakeFuture().addListener(done -> {
            client.send("secret");
            clientTls.detach();
            client.send(" open");
        });
        server.app.onData = (ctx, bytes) -> serverTls.detach();
        link.pump();
        assertThat(server.app.text()).isEqualTo("secret open");
        assertThat(serverTls.counters().plaintextRead()).isEqualTo(6);
        server.send("reply");
        assertThat(server.takeSent()).asString(US_ASCII).isEqualTo("reply");
    }

    @Test
    void letsThePreloginReplyOfAStartTlsHandlerThrough() {
        join(client(Tls.JDK12), server(Tls.JDK12).startTls(true));
        byte[] reply = packet(0x04, 1, hex("ff"));
        server.send(reply);
        assertThat(server.takeSent()).isEqualTo(reply);
        link.pump();
        assertSteppedAside();
    }

    @Test
    void dataWaitsBehindAStalledLastFlight() {
        join(client(Tls.JDK12), server(Tls.JDK12));
        server.receive(client.takeSent());
        server.stall();
        server.pipeline().get(TdsHandshakeCodec.class).setPacketSize(16_384);
        ChannelFuture sent = server.send(new byte[200_000]);
        link.pump();
        assertThat(sent.isDone()).isFalse();
        assertThat(serverTls.counters().ciphertextInFlight()).isBetween(48 * 1024L, 65 * 1024L);
        server.unstall();
        link.pump();
        assertThat(sent.isSuccess()).isTrue();
        assertThat(client.app.size()).isEqualTo(200_000);
    }

    @ParameterizedTest
    @EnumSource(Engine.class)
    void aServerNamesTls13(Engine engine) {
        Tls tls = new Tls(engine, Tls.V13);
        join(client(tls), server(tls));
        link.pump();
        assertRefused(server, serverTls, SSLHandshakeException.class, "TLS 1.3 was chosen, which TDS 7 cannot carry");
    }

    @Test
    void aClientNamesTls13() {
        join(
                channel(new TdsHandshakeCodec(), client(Tls.JDK13).build()),
                channel(server(Tls.JDK13).build()));
        client.takeSent(8);
        server.receive(client.takeSent());
        client.receive(packet(0x12, 0, server.takeSent(20)));
        client.receive(packet(0x12, 1, server.takeSent()));
        assertRefused(client, clientTls, SSLHandshakeException.class, "TLS 1.3");
    }

    @Test
    void wrapsTheAlertOfAFailedHandshake() {
        join(BioPairHandler.tlsClient(Tls.JDK12.client(), "elsewhere.example", 1), server(Tls.JDK12));
        link.pump();
        assertThat(serverTls.handshakeFuture().cause()).hasMessageContaining("certificate_unknown");
    }

    @ParameterizedTest
    @CsvSource({"10, type 0x10", "04, type 0x4", "17, type 0x17", "16, TDS 8", "12010007, less than its header"})
    void refusesAMalformedPacket(String start, String words) {
        join(client(Tls.JDK12), server(Tls.JDK12));
        server.receive(hex(start));
        assertRefused(server, serverTls, CorruptedFrameException.class, words);
    }

    @Test
    void refusesAnOversizedPacketByItsHeader() {
        join(client(Tls.JDK12), server(Tls.JDK12));
        server.receive(hex("12018000"));
        assertRefused(server, serverTls, TooLongFrameException.class, "32768 bytes");
    }

    @Test
    void namesACutPacket() {
        join(client(Tls.JDK12), server(Tls.JDK12));
        server.receive(client.takeSent(20));
        server.cut();
        assertRefused(server, serverTls, PrematureChannelClosureException.class, "inside a frame");
    }

    @Test
    void saysWhenThereIsNoTlsHandler() {
        SimChannel channel = channel(new TdsHandshakeCodec());
        channel.receive(hex("12"));
        assertThat(channel.app.errors).singleElement().asString().contains("no BioPairHandler");
    }
}
