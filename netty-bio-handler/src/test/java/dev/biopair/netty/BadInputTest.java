package dev.biopair.netty;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.NotSslRecordException;
import io.netty.handler.ssl.SslContext;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Map;
import java.util.Queue;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

class BadInputTest extends HandlerTestBase {
    private static byte[] header(int type, int length) {
        return new byte[] {(byte) type, 3, 3, (byte) (length >> 8), (byte) length};
    }

    @EveryTls
    void cleartextIsRefusedAtOnceByName(Tls tls) {
        Map<String, String> names = Map.of(
                "GET /secret HTTP/1.1\r\n", "HTTP",
                "PRI * HTTP/2.0 secret", "HTTP",
                "SSH-2.0-secret", "SSH",
                "PROXY TCP4 secret", "PROXY",
                "\r\n\r\n\0\r\nQUIT\nsecret", "PROXY",
                "\u0080.\1\0\2secret", "SSLv2",
                "x", "plain text",
                "\26\177secret", "another binary protocol");
        names.forEach((input, name) -> {
            for (int readSize : new int[] {1, 100}) {
                SimChannel channel = channel(server(tls).bufferSize(readSize).build());
                ByteBuf bytes = Unpooled.copiedBuffer(input, ISO_8859_1);
                while (bytes.isReadable()) {
                    channel.receive(bytes.readRetainedSlice(Math.min(readSize, bytes.readableBytes())));
                }
                assertThat(onlyError(channel))
                        .isInstanceOf(NotSslRecordException.class)
                        .message()
                        .contains(name)
                        .doesNotContain("secret");
                assertThat(channel.isOpen()).isFalse();
            }
        });
    }

    @EveryTls
    void anOversizedRecordIsRefusedFromItsHeader(Tls tls) {
        join(client(tls), server(tls));
        server.receive(header(22, 18_433));
        assertThat(onlyError(server)).hasMessageContaining("oversized").hasMessageContaining("18433");

        connect(tls);
        int limit = tls.isV13() ? 16_640 : 18_432;
        client.receive(header(23, limit));
        assertThat(client.isOpen()).isTrue();
        client.send("kept");
        server.receive(concat(client.takeSent(), header(23, limit + 1)));
        assertThat(server.app.text()).isEqualTo("kept");
        assertThat(onlyError(server)).hasMessageContaining("the limit is " + limit);
    }

    @EveryTls
    void aDamagedRecordFailsBothSidesAndLosesNothingBeforeIt(Tls tls) {
        // Two bytes make a record of an alert's size, which takes a path of its own.
        for (int size : new int[] {2, 50, 5000}) {
            connect(tls);
            client.send("kept");
            client.send(new byte[size]);
            byte[] wire = client.takeSent();
            wire[wire.length - 1] ^= 1;
            server.receive(wire);
            link.pump();
            assertThat(server.app.text()).isEqualTo("kept");
            assertThat(onlyError(server)).isInstanceOf(SSLException.class);
            assertThat(onlyError(client)).message().containsPattern("(?i)bad.record.mac");
            assertThat(clientTls.sslCloseFuture().isSuccess()).isFalse();
        }
    }

    @EveryTls
    void aForgedCloseNotifyIsNoCleanEnd(Tls tls) {
        connect(tls);
        server.receive(concat(header(21, 2), new byte[] {1, 0}));
        assertThat(serverTls.sslCloseFuture().cause()).isInstanceOf(SSLException.class);
        assertThat(server.isOpen()).isFalse();
    }

    @EveryTls
    void handshakeBytesAreLimited(Tls tls) {
        SslContext large = Tls.build(tls.serverBuilder(Identity.LARGE_SERVER));
        join(client(tls).maxHandshakeBytes(10_000), BioPairHandler.tlsServer(large));
        link.pump();
        assertThat(onlyError(client)).hasMessageContaining("10000 bytes (maxHandshakeBytes)");
    }

    @ParameterizedTest
    @MethodSource("dev.biopair.netty.HandshakeTest#withTasks")
    void inputDuringATaskPausesReadingAndIsLimited(Tls tls) {
        join(client(tls).taskExecutor(task -> {}).maxHeldInput(1000), server(tls));
        link.pump();
        client.receive(new byte[600]);
        assertThat(client.wantsRead()).isFalse();
        assertThat(client.isOpen()).isTrue();
        client.receive(new byte[401]);
        assertThat(onlyError(client)).hasMessageContaining("maxHeldInput");
    }

    /** A TLS 1.3 client has finished its handshake while the server is still checking its certificate. */
    @ParameterizedTest
    @EnumSource(
            value = Engine.class,
            names = {"JDK", "TCNATIVE"})
    void anUploadDuringASlowCertificateCheckSurvives(Engine engine) {
        Tls tls = new Tls(engine, Tls.V13);
        Queue<Runnable> tasks = new ArrayDeque<>();
        join(
                client(Tls.build(tls.clientBuilder(Identity.CLIENT))),
                BioPairHandler.tlsServer(
                                Tls.build(tls.serverBuilder(Identity.SERVER).clientAuth(ClientAuth.REQUIRE)))
                        .taskExecutor(tasks::add));
        client.writeAndFlush(Unpooled.wrappedBuffer(new byte[2 << 20]));
        boolean paused = false;
        for (link.pump(); !tasks.isEmpty(); link.pump()) {
            paused |= !server.wantsRead();
            assertThat(allocator.liveBytes()).isLessThan(512 * 1024);
            tasks.remove().run();
            server.runPendingTasks();
        }
        assertThat(paused).isTrue();
        assertThat(server.app.size()).isEqualTo(2 << 20);
        assertThat(server.config().isAutoRead()).isTrue();
    }

    @ParameterizedTest
    @EnumSource
    void runsOfRecordsWithoutDataAreLimited(Engine engine) {
        connect(client(Tls.JDK13), server(new Tls(engine, Tls.V13)).maxEmptyRecords(5));
        for (int run = 0; run < 3; run++) {
            client.send("data ends a run");
            for (int i = 0; i < 5; i++) {
                clientTls.renegotiate();
            }
        }
        Link.move(client, server, Integer.MAX_VALUE);
        assertThat(server.isOpen()).isTrue();
        clientTls.renegotiate();
        Link.move(client, server, Integer.MAX_VALUE);
        assertThat(onlyError(server)).hasMessageContaining("maxEmptyRecords");
    }

    /** BoringSSL, inside the native engines, has a count of its own. */
    @Test
    void slowKeyUpdatesAndTheirAnswersNeverAddUp() {
        connect(Tls.JDK13);
        for (int i = 0; i < 1500; i++) {
            clientTls.renegotiate();
            link.pump();
            server.advance(Duration.ofMillis(100));
        }
        link.assertHandshakesSucceeded();
        link.assertDataFlows();
    }

    @Test
    void aFloodOfKeyUpdatesIsStoppedEvenIfTheyComeOneAtATime() {
        connect(Tls.JDK13);
        int sent = 0;
        for (; sent < 2000 && server.isOpen(); sent++) {
            clientTls.renegotiate();
            link.pump();
        }
        assertThat(sent).isEqualTo(994);
        assertThat(onlyError(server)).hasMessageContaining("maxEmptyRecords");
    }

    @Test
    void aBurstOfAnswersToOurOwnKeyUpdatesIsNoFlood() {
        connect(client(Tls.JDK13), server(Tls.JDK13).maxEmptyRecords(1000));
        for (int i = 0; i < 200; i++) {
            clientTls.renegotiate();
        }
        link.pump();
        link.assertHandshakesSucceeded();
        link.assertDataFlows();
    }

    @Test
    void repliesOwedToAPeerThatDoesNotReadAreLimited() {
        connect(client(Tls.JDK13), server(Tls.JDK13).maxPendingReplies(1000));
        Runnable hundredUpdates = () -> {
            for (int i = 0; i < 100; i++) {
                clientTls.renegotiate();
                client.send("x");
            }
            Link.move(client, server, Integer.MAX_VALUE);
        };
        hundredUpdates.run();
        assertThat(server.isOpen()).as("while the replies can be written").isTrue();
        server.stall();
        hundredUpdates.run();
        assertThat(onlyError(server)).hasMessageContaining("maxPendingReplies");
    }
}
