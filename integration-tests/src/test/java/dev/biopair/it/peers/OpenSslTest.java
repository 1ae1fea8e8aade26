package dev.biopair.it.peers;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Ports;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.Workspace;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.handler.ssl.SslContext;
import java.nio.file.Files;
import java.util.HexFormat;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** 8 MiB each way with the openssl command, as client and as server. */
class OpenSslTest extends PeerTestBase {
    /** s_client takes some letters as commands, but no hex digit. */
    private static final byte[] TEXT =
            HexFormat.of().formatHex(Workspace.PAYLOAD, 0, SIZE / 2).getBytes(US_ASCII);

    private static final Pattern KEY_UPDATE = Pattern.compile("(>>>|<<<) .*KeyUpdate\\s+18 00 00 01 0([01])");

    private interface Interlude {
        void run(Program client) throws Exception;
    }

    static Stream<Arguments> keyUpdates() {
        return tls13().stream().flatMap(tls -> Stream.of(Arguments.of(tls, true), Arguments.of(tls, false)));
    }

    @ParameterizedTest
    @EnumSource
    void clientUnderTls12(Engine engine) throws Exception {
        assertThat(echoThroughClient(new Tls(engine, Tls.V12), client -> {})).isEmpty();
    }

    @ParameterizedTest(name = "{0}, requested: {1}")
    @MethodSource("keyUpdates")
    void clientUpdatesItsKeysHalfway(Tls tls, boolean requested) throws Exception {
        List<String> updates = echoThroughClient(tls, client -> {
            client.stdin().write((requested ? "K\n" : "k\n").getBytes(US_ASCII));
            client.stdin().flush();
            Await.until("s_client takes the command", () -> client.errors().contains("KEYUPDATE"));
        });

        assertThat(updates).isEqualTo(requested ? List.of("sent request", "got notice") : List.of("sent notice"));
    }

    /** These paddings give a key update the size that a close_notify has from OpenSSL and from the JDK. */
    @ParameterizedTest
    @ValueSource(ints = {19, 35})
    void aPaddedKeyUpdateIsNotTakenForAClose(int padding) throws Exception {
        SslContext context = new Tls(Engine.TCNATIVE, Tls.V13).server();
        for (BioPairHandler.Builder builder : List.of(
                BioPairHandler.tlsServer(context),
                BioPairHandler.tlsServer(context.newEngine(ByteBufAllocator.DEFAULT)))) {
            BioPairHandler tls = builder.build();
            Recorder received = new Recorder();
            int port = loopback.listen(channel -> channel.pipeline().addLast(tls, received));
            String options = "s_client -quiet -no_ign_eof -record_padding " + padding + " -connect " + Loopback.HOST;
            try (Program client = workspace.start("openssl", (Object[]) (options + ":" + port).split(" "))) {
                tls.handshakeFuture().sync();
                client.stdin().write("k\n".getBytes(US_ASCII));
                client.stdin().flush();
                Await.until("s_client takes the command", () -> client.errors().contains("KEYUPDATE"));
                client.stdin().write("after".getBytes(US_ASCII));
                client.awaitSuccess();
                tls.sslCloseFuture().sync();
                assertThat(received.text()).isEqualTo("after");
            }
        }
    }

    @Test
    void clientFollowsOurKeyUpdate() throws Exception {
        List<String> updates =
                echoThroughClient(Tls.JDK13, client -> handler.renegotiate().sync());

        assertThat(updates).containsExactly("got request", "sent notice");
    }

    /** Returns the key updates that s_client logged. */
    private List<String> echoThroughClient(Tls tls, Interlude halfway) throws Exception {
        String options = "s_client -quiet -no_ign_eof -CAfile ca.pem -verify_return_error -verify_hostname localhost "
                + "-msg -msgfile messages.log -connect " + Loopback.HOST + ":" + serveEcho(tls);
        try (Program client = workspace.start("openssl", (Object[]) options.split(" "))) {
            client.stdin().write(TEXT, 0, SIZE / 2);
            client.stdin().flush();
            Await.until("the first half arrives", () -> app.size() == SIZE / 2);
            halfway.run(client);
            client.stdin().write(TEXT, SIZE / 2, SIZE / 2);
            client.stdin().flush();
            // The end of its input would stop it before the echo is complete.
            assertThat(client.process().onExit()).succeedsWithin(PATIENCE);

            assertThat(Workspace.hash(client.awaitSuccess())).isEqualTo(Payloads.sha256(TEXT));
        }
        assertCarried(TEXT);
        return KEY_UPDATE
                .matcher(Files.readString(workspace.directory().resolve("messages.log")))
                .results()
                .map(update -> (update.group(1).equals(">>>") ? "sent " : "got ")
                        + (update.group(2).equals("1") ? "request" : "notice"))
                .toList();
    }

    @EveryTls
    void server(Tls tls) throws Exception {
        int port = Ports.reserve();
        try (Program server = startServer(port, "")) {
            Channel channel = connectOnceListening(tls, port);
            handler.handshakeFuture().sync();
            assertThat(handler.engine().getSession().getProtocol()).isEqualTo(tls.protocol());

            channel.writeAndFlush(Unpooled.wrappedBuffer(Workspace.PAYLOAD)).sync();
            server.stdin().write(Workspace.PAYLOAD);
            server.stdin().flush();
            Await.until("the server's data arrives", () -> app.size() == SIZE);
            channel.close().sync();

            assertThat(server.process().onExit()).succeedsWithin(PATIENCE);
            assertThat(Workspace.hash(server.awaitSuccess())).isEqualTo(Workspace.PAYLOAD_HASH);
            assertThat(server.errors()).doesNotContain("unexpected eof");
        }
        assertCarried(Workspace.PAYLOAD);
    }

    @ParameterizedTest
    @MethodSource("tls13")
    void aLongRunOfTicketsIsNoFlood(Tls tls) throws Exception {
        int port = Ports.reserve();
        try (Program server = startServer(port, "-num_tickets 200")) {
            connectOnceListening(tls, port);
            server.stdin().write("after".getBytes(US_ASCII));
            server.stdin().flush();
            Await.until("the data or an error arrives", () -> app.size() == 5 || !app.errors.isEmpty());
            assertThat(app.errors).isEmpty();
        }
    }

    private Program startServer(int port, String options) throws Exception {
        Identity.SERVER.writeCertificate(workspace.directory().resolve("server.pem"));
        Identity.SERVER.writeKey(workspace.directory().resolve("server.key"));
        String command =
                "s_server -quiet -naccept 1 -cert server.pem -key server.key -accept " + Loopback.HOST + ":" + port;
        return workspace.start("openssl", (Object[]) (command + " " + options).split(" "));
    }

    /** A quiet s_server does not say when it is ready. */
    private Channel connectOnceListening(Tls tls, int port) throws InterruptedException {
        AtomicReference<Channel> connected = new AtomicReference<>();
        Await.until(
                "s_server listens",
                () -> catchThrowable(() -> connected.set(loopback.connect(port, channel -> {}))) == null);
        handler = BioPairHandler.tlsClient(tls.client(), "localhost", port).build();
        connected.get().pipeline().addLast(app).addFirst(handler);
        return connected.get();
    }
}
