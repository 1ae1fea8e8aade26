package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContext;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;

/** Carries the packets of one conversation by hand, and keeps them. */
abstract class EapTestBase extends CodecTestBase {
    private static final Map<Tls, SslContext> SERVERS = new HashMap<>();

    final EapTlsCodec.Builder peerOptions = EapTlsCodec.peer("alice");
    EapTlsCodec.Builder serverOptions = EapTlsCodec.server();
    final List<byte[]> requests = new ArrayList<>();
    final List<byte[]> responses = new ArrayList<>();
    EapTlsCodec peerEap;
    EapTlsCodec serverEap;

    static SslContext serverContext(Tls tls, Identity identity) {
        return Tls.withTickets(Tls.build(tls.serverBuilder(identity).clientAuth(ClientAuth.REQUIRE)));
    }

    static BioPairHandler.Builder eapServer(Tls tls) {
        return BioPairHandler.tlsServer(SERVERS.computeIfAbsent(tls, key -> serverContext(tls, Identity.SERVER)));
    }

    static BioPairHandler.Builder eapPeer(Tls tls) {
        return eapPeer(tls, Identity.CLIENT);
    }

    static BioPairHandler.Builder eapPeer(Tls tls, Identity identity) {
        return BioPairHandler.tlsClient(Tls.build(tls.clientBuilder(identity)), "localhost", 1);
    }

    void join(BioPairHandler.Builder peer, BioPairHandler.Builder authenticator) {
        requests.clear();
        responses.clear();
        peerEap = peerOptions.build();
        serverEap = serverOptions.build();
        join(channel(peerEap, peer.build()), channel(serverEap, authenticator.build()));
    }

    /** Takes the one packet that a side has sent, or none. */
    static byte[] take(SimChannel from) {
        from.runPendingTasks();
        byte[] packet = from.takeSent();
        if (packet.length > 0) {
            assertThat(ByteBuffer.wrap(packet).getShort(2)).as("lock step").isEqualTo((short) packet.length);
        }
        return packet;
    }

    /** Runs the conversation until the server's next packet matches, and returns that undelivered. */
    byte[] converseUntil(Predicate<byte[]> stop) {
        for (byte[] request = take(server); request.length > 0; request = take(server)) {
            if (stop.test(request)) {
                return request;
            }
            requests.add(request);
            client.receive(request);
            byte[] response = take(client);
            if (response.length > 0) {
                assertThat(response[1]).as("identifier").isEqualTo(request[1]);
                responses.add(response);
                server.receive(response);
            }
        }
        return null;
    }

    void converse() {
        converseUntil(request -> false);
    }

    void assertAuthenticated() {
        link.assertHandshakesSucceeded();
        assertThat(serverEap.resultFuture().isSuccess()).as("server").isTrue();
        assertThat(peerEap.resultFuture().isSuccess()).as("peer").isTrue();
        assertThat(serverEap.identity()).isEqualTo("alice");
        assertThat(client.app.size()).isZero();
    }

    void assertEndedInFailure() {
        byte[] lastResponse = responses.get(responses.size() - 1);
        assertThat(requests.get(requests.size() - 1)).containsExactly(4, lastResponse[1], 0, 4);
        assertThat(serverEap.resultFuture().cause()).isNotNull();
        assertThat(peerEap.resultFuture().cause()).isNotNull();
        assertThat(server.isOpen()).isFalse();
        assertThat(client.isOpen()).isFalse();
    }

    /** Leaves a backend server waiting for the Response with the identifier 8, to its Start. */
    void startBackend(EapTlsCodec.Builder options) {
        serverOptions = options.maxMessageSize(1000);
        join(client(Tls.JDK13), eapServer(Tls.JDK13));
        assertThat(take(server)).isEmpty();
        server.receive(hex("0207 0006 01 61"));
        assertThat(take(server)).isEqualTo(hex("0108 0006 0d20"));
    }
}
