package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.CountingTrustManager;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.handler.codec.PrematureChannelClosureException;
import io.netty.handler.codec.TooLongFrameException;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContext;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class EapTlsCodecTest extends CodecTestBase {
    private static final Map<Tls, SslContext> SERVERS = new HashMap<>();

    private final EapTlsCodec.Builder peerOptions = EapTlsCodec.peer("alice");
    private EapTlsCodec.Builder serverOptions = EapTlsCodec.server();
    private final List<byte[]> requests = new ArrayList<>();
    private final List<byte[]> responses = new ArrayList<>();
    private EapTlsCodec peerEap;
    private EapTlsCodec serverEap;

    private static SslContext serverContext(Tls tls, Identity identity) {
        return Tls.withTickets(Tls.build(tls.serverBuilder(identity).clientAuth(ClientAuth.REQUIRE)));
    }

    private static BioPairHandler.Builder eapServer(Tls tls) {
        return BioPairHandler.tlsServer(SERVERS.computeIfAbsent(tls, key -> serverContext(tls, Identity.SERVER)));
    }

    private static BioPairHandler.Builder eapPeer(Tls tls) {
        return eapPeer(tls, Identity.CLIENT);
    }

    private static BioPairHandler.Builder eapPeer(Tls tls, Identity identity) {
        return BioPairHandler.tlsClient(Tls.build(tls.clientBuilder(identity)), "localhost", 1);
    }

    private void join(BioPairHandler.Builder peer, BioPairHandler.Builder authenticator) {
        requests.clear();
        responses.clear();
        peerEap = peerOptions.build();
        serverEap = serverOptions.build();
        join(channel(peerEap, peer.build()), channel(serverEap, authenticator.build()));
    }

    /** Takes the one packet that a side has sent, or none. */
    private static byte[] take(SimChannel from) {
        from.runPendingTasks();
        byte[] packet = from.takeSent();
        if (packet.length > 0) {
            assertThat(ByteBuffer.wrap(packet).getShort(2)).as("lock step").isEqualTo((short) packet.length);
        }
        return packet;
    }

    /** Runs the conversation until the server's next packet matches, and returns that undelivered. */
    private byte[] converseUntil(Predicate<byte[]> stop) {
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

    private void converse() {
        converseUntil(request -> false);
    }

    private void assertAuthenticated() {
        link.assertHandshakesSucceeded();
        assertThat(serverEap.resultFuture().isSuccess()).as("server").isTrue();
        assertThat(peerEap.resultFuture().isSuccess()).as("peer").isTrue();
        assertThat(serverEap.identity()).isEqualTo("alice");
        assertThat(client.app.size()).isZero();
    }

    private void assertEndedInFailure() {
        byte[] lastResponse = responses.get(responses.size() - 1);
        assertThat(requests.get(requests.size() - 1)).containsExactly(4, lastResponse[1], 0, 4);
        assertThat(serverEap.resultFuture().cause()).isNotNull();
        assertThat(peerEap.resultFuture().cause()).isNotNull();
        assertThat(server.isOpen()).isFalse();
        assertThat(client.isOpen()).isFalse();
    }

    @EveryTls
    void authenticatesWithALargeCertificateInFragments(Tls tls) {
        peerOptions.maxPacketSize(100);
        join(eapPeer(tls), BioPairHandler.tlsServer(serverContext(tls, Identity.LARGE_SERVER)));
        converse();
        assertAuthenticated();
        assertThat(requests).allMatch(packet -> packet.length <= 1020);
        assertThat(responses).allMatch(packet -> packet.length <= 100);
        String flags = requests.stream()
                .filter(packet -> packet.length > 6)
                .map(packet -> "%02x".formatted(packet[5]))
                .collect(Collectors.joining());
        byte[] first = requests.stream()
                .filter(packet -> packet.length > 6)
                .findFirst()
                .orElseThrow();
        int fragments = (ByteBuffer.wrap(first).getInt(6) + 1009) / 1010;
        assertThat(fragments).isGreaterThan(2);
        assertThat(flags).startsWith("c0" + "40".repeat(fragments - 2) + "00");
        assertThat(serverTls.counters().plaintextWritten()).as("success byte").isEqualTo(tls.isV13() ? 1 : 0);
        assertThat(clientTls.counters().plaintextRead()).isEqualTo(tls.isV13() ? 1 : 0);
    }

    @EveryTls
    void authenticatesOneByteAtATimeWithTasksAndAutoReadOff(Tls tls) {
        autoRead = false;
        Queue<Runnable> tasks = new ArrayDeque<>();
        join(eapPeer(tls).taskExecutor(tasks::add), eapServer(tls).taskExecutor(tasks::add));
        for (link.pump(1); !tasks.isEmpty(); link.pump(1)) {
            tasks.remove().run();
            client.runPendingTasks();
            server.runPendingTasks();
        }
        assertAuthenticated();
    }

    @Test
    void fragmentsAtEveryPositionAsIdentifiersWrapRound() {
        peerOptions.maxPacketSize(11);
        serverOptions.maxPacketSize(11);
        join(eapPeer(Tls.JDK13), eapServer(Tls.JDK13));
        converse();
        assertAuthenticated();
        assertThat(requests.size()).isGreaterThan(1000);
    }

    @ParameterizedTest
    @ValueSource(strings = {Tls.V12, Tls.V13})
    void resumesASession(String protocol) {
        Tls tls = new Tls(Engine.JDK, protocol);
        BioPairHandler.Builder samePeer = eapPeer(tls);
        CountingTrustManager trust = new CountingTrustManager();
        BioPairHandler.Builder sameServer = BioPairHandler.tlsServer(
                Tls.build(tls.serverBuilder(Identity.SERVER).trustManager(trust).clientAuth(ClientAuth.REQUIRE)));
        for (int round = 0; round < 2; round++) {
            join(samePeer, sameServer);
            converse();
            assertAuthenticated();
        }
        assertThat(trust.fullChecks).hasValue(1);
    }

    @EveryTls
    void duplicatesNeverReachTls(Tls tls) {
        peerOptions.maxPacketSize(300);
        serverOptions.maxPacketSize(300);
        join(eapPeer(tls), eapServer(tls));
        byte[] earlier = new byte[0];
        for (byte[] request = take(server); request.length > 0; request = take(server)) {
            client.receive(request);
            byte[] response = take(client);
            client.receive(request);
            assertThat(take(client)).isEqualTo(response);
            server.receive(concat(earlier, response, response));
            earlier = response;
        }
        assertAuthenticated();
    }

    @Test
    void theServerRepeatsARequestUntilItsTimeIsUp() {
        serverOptions.timeout(Duration.ofSeconds(8));
        join(eapPeer(Tls.JDK13), eapServer(Tls.JDK13));
        byte[] lost = converseUntil(request -> request.length > 100);
        for (int i = 0; i < 2; i++) {
            server.advance(Duration.ofSeconds(3));
            assertThat(take(server)).isEqualTo(lost);
        }
        server.advance(Duration.ofSeconds(2));
        assertRefused(server, serverTls, EapException.class, "within 8000ms");
    }

    @Test
    void aFlightsPromiseWaitsForItsLastFragmentAndCopiesDoNotPileUp() {
        serverOptions.maxPacketSize(300).retransmitInterval(Duration.ofSeconds(1));
        join(eapPeer(Tls.JDK12), eapServer(Tls.JDK12));
        byte[] first = converseUntil(request -> request.length == 300);
        long flight = ByteBuffer.wrap(first).getInt(6);
        client.receive(first);
        server.stall();
        server.receive(take(client));
        for (int i = 0; i < 5; i++) {
            server.advance(Duration.ofSeconds(1));
        }
        assertThat(serverTls.counters().ciphertextInFlight()).isEqualTo(flight);
        server.unstall();
        converse();
        assertAuthenticated();
        assertThat(serverTls.counters().ciphertextInFlight()).isZero();
    }

    @EveryTls
    void anUntrustedPeerGetsTheAlertAndThenFailure(Tls tls) {
        join(eapPeer(tls, Identity.authority("bio-pair test CA").issue("stranger")), eapServer(tls));
        converse();
        assertEndedInFailure();
        assertThat(serverEap.resultFuture().cause()).isInstanceOf(SSLException.class);
        assertThat(peerEap.resultFuture().cause()).isInstanceOf(SSLException.class);
    }

    @Test
    void aPeerThatDistrustsTheServerSendsItsAlert() {
        join(BioPairHandler.tlsClient(Tls.JDK12.client(), "elsewhere.example", 1), eapServer(Tls.JDK12));
        converse();
        assertEndedInFailure();
        assertThat(serverEap.resultFuture().cause()).hasMessageContaining("certificate_unknown");
    }

    @ParameterizedTest
    @ValueSource(strings = {Tls.V12, Tls.V13})
    void closingOnTheHandshakeEventRefusesThePeer(String protocol) {
        Tls tls = new Tls(Engine.JDK, protocol);
        join(eapPeer(tls), eapServer(tls));
        server.app.onEvent = (ctx, event) -> ctx.close();
        converse();
        assertEndedInFailure();
        assertThat(clientTls.counters().plaintextRead()).isZero();
    }

    @Test
    void aSessionCheckRefusesThePeer() {
        join(eapPeer(Tls.JDK13), eapServer(Tls.JDK13).sessionCheck(engine -> {
            throw new SSLException("not on the list");
        }));
        converse();
        assertEndedInFailure();
        assertThat(serverEap.resultFuture().cause()).hasMessage("not on the list");
    }

    @Test
    void anAnonymousPeerIsRefusedUnlessAllowed() {
        join(client(Tls.JDK13), server(Tls.JDK13));
        converse();
        assertEndedInFailure();
        assertThat(serverEap.resultFuture().cause()).hasMessageContaining("no certificate");

        serverOptions.allowAnonymousPeer(true);
        join(client(Tls.JDK13), server(Tls.JDK13));
        converse();
        assertAuthenticated();
    }

    @ParameterizedTest
    @CsvSource({"TLSv1.2, before the TLS handshake had ended", "TLSv1.3, without the success byte"})
    void thePeerRefusesAnEarlySuccess(String protocol, String words) {
        Tls tls = new Tls(Engine.JDK, protocol);
        peerOptions.maxPacketSize(5000);
        serverOptions.maxPacketSize(5000);
        join(eapPeer(tls), eapServer(tls));
        converseUntil(request -> responses.size() == 3);
        client.receive(new byte[] {3, responses.get(2)[1], 0, 4});
        assertThat(peerEap.resultFuture().cause()).hasMessageContaining(words);
    }

    @Test
    void thePeerAnswersOtherRequests() {
        join(eapPeer(Tls.JDK13), eapServer(Tls.JDK13));
        client.receive(hex("0101 0005 01"));
        assertThat(take(client)).isEqualTo(hex("0201 000a 01 616c696365"));
        client.receive(hex("0102 0006 19 20"));
        assertThat(take(client)).isEqualTo(hex("0202 0006 03 0d"));
        client.receive(hex("0103 0006 02 41"));
        assertThat(take(client)).isEqualTo(hex("0203 0005 02"));
    }

    @ParameterizedTest
    @CsvSource({
        "09, CorruptedFrameException, unknown code",
        "0208 0003, CorruptedFrameException, announces 3 bytes",
        "0108 0005 01, CorruptedFrameException, expected: Response",
        "0208 0005 0d, CorruptedFrameException, no flags",
        "0208 0006 0d00, CorruptedFrameException, empty",
        "0208 0006 0d20, CorruptedFrameException, Start",
        "0208 0008 0d80 0000, CorruptedFrameException, inside its total length",
        "0208 000b 0d80 00000002 16, CorruptedFrameException, announced 2 bytes and has 1",
        "0208 000b 0dc0 00000001 16, CorruptedFrameException, more than 1",
        "0208 000b 0dc0 000003e9 16, TooLongFrameException, 1001 bytes",
        "0208 ffff, TooLongFrameException, 65535 bytes",
        "0208 0006 0319, EapException, does not accept"
    })
    void theServerRefusesABadPacket(String packet, String type, String words) {
        startBackend();
        server.receive(hex(packet));
        assertRefused(server, serverTls, Exception.class, words);
        assertThat(serverEap.resultFuture().cause().getClass().getSimpleName()).isEqualTo(type);
    }

    @Test
    void limitsFragmentsThatAnnounceNoTotal() {
        startBackend();
        server.receive(concat(hex("0208 03ee 0d40"), new byte[1000]));
        assertThat(take(server)).isEqualTo(hex("0109 0006 0d00"));
        server.receive(hex("0209 0007 0d40 00"));
        assertRefused(server, serverTls, TooLongFrameException.class, "1001 bytes");
        assertThat(take(server)).isEqualTo(hex("0409 0004"));
    }

    @Test
    void namesACutPacket() {
        startBackend();
        server.receive(hex("0208 0010 0d"));
        server.cut();
        assertRefused(server, serverTls, PrematureChannelClosureException.class, "inside a frame");
    }

    private void startBackend() {
        serverOptions = EapTlsCodec.backendServer().maxMessageSize(1000);
        join(client(Tls.JDK13), eapServer(Tls.JDK13));
        assertThat(take(server)).isEmpty();
        server.receive(hex("0207 0006 01 61"));
        assertThat(take(server)).isEqualTo(hex("0108 0006 0d20"));
    }

    @Test
    void afterSuccessWritesFailAndACloseSendsNothing() {
        join(eapPeer(Tls.JDK13), eapServer(Tls.JDK13));
        converse();
        assertThat(server.send("data").cause()).isInstanceOf(EapException.class);
        assertThat(server.closeGracefully().isSuccess()).isTrue();
        assertThat(take(server)).isEmpty();
        assertThat(server.app.errors).isEmpty();
    }

    @EveryTls
    void exportsTheSameKeysOnBothSidesOrSaysWhyNot(Tls tls) throws SSLException {
        join(eapPeer(tls), eapServer(tls));
        converse();
        assertThat(EapTlsKeys.isSupported()).isEqualTo(Runtime.version().feature() >= 25);
        if (EapTlsKeys.isSupported() && tls.engine() == Engine.JDK) {
            EapTlsKeys keys = EapTlsKeys.export(serverTls.engine());
            EapTlsKeys peerKeys = EapTlsKeys.export(clientTls.engine());
            assertThat(keys.msk()).hasSize(64).isEqualTo(peerKeys.msk()).isNotEqualTo(keys.emsk());
            assertThat(keys.emsk()).hasSize(64).isEqualTo(peerKeys.emsk());
        } else {
            assertThatThrownBy(() -> EapTlsKeys.export(serverTls.engine()))
                    .isInstanceOf(UnsupportedOperationException.class)
                    .hasMessageContaining(EapTlsKeys.isSupported() ? "the JDK's own engine" : "JDK 25");
        }
    }
}
