package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.CountingTrustManager;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Tls;
import io.netty.handler.codec.PrematureChannelClosureException;
import io.netty.handler.codec.TooLongFrameException;
import io.netty.handler.ssl.ClientAuth;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.stream.Collectors;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class EapTlsCodecTest extends EapTestBase {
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
        peerOptions.byteStream(true);
        serverOptions.byteStream(true);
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
        serverOptions.maxPacketSize(300).byteStream(true);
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
        "0208 0003, CorruptedFrameException, announces 3 bytes",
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
        startBackend(EapTlsCodec.backendServer().byteStream(true));
        server.receive(hex(packet));
        assertRefused(server, serverTls, Exception.class, words);
        assertThat(serverEap.resultFuture().cause().getClass().getSimpleName()).isEqualTo(type);
    }

    @Test
    void limitsFragmentsThatAnnounceNoTotal() {
        startBackend(EapTlsCodec.backendServer());
        server.receive(concat(hex("0208 03ee 0d40"), new byte[1000]));
        assertThat(take(server)).isEqualTo(hex("0109 0006 0d00"));
        server.receive(hex("0209 0007 0d40 00"));
        assertRefused(server, serverTls, TooLongFrameException.class, "1001 bytes");
        assertThat(take(server)).isEqualTo(hex("0409 0004"));
    }

    @Test
    void namesACutPacket() {
        startBackend(EapTlsCodec.backendServer().byteStream(true));
        server.receive(hex("0208 0010 0d"));
        server.cut();
        assertRefused(server, serverTls, PrematureChannelClosureException.class, "inside a frame");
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
        if (tls.engine().exportsKeys()) {
            EapTlsKeys keys = EapTlsKeys.export(serverTls.engine());
            EapTlsKeys peerKeys = EapTlsKeys.export(clientTls.engine());
            assertThat(keys.msk()).hasSize(64).isEqualTo(peerKeys.msk()).isNotEqualTo(keys.emsk());
            assertThat(keys.emsk()).hasSize(64).isEqualTo(peerKeys.emsk());
            assertThat(serverEap.exportKeys().msk()).isEqualTo(keys.msk());
            assertThat(serverEap.exportKeys().sessionId())
                    .hasSize(65)
                    .startsWith(13)
                    .isEqualTo(peerEap.exportKeys().sessionId());
        } else {
            assertThatThrownBy(() -> EapTlsKeys.export(serverTls.engine()))
                    .isInstanceOf(UnsupportedOperationException.class)
                    .hasMessageContainingAll("Conscrypt", "the JDK's own engine", "JDK 25");
        }
    }
}
