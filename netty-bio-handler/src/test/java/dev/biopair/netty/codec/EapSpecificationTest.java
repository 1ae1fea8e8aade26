package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import java.util.function.UnaryOperator;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What RFC 3748, 5216 and 9190 require of the packets. Each test is named by its section. */
class EapSpecificationTest extends EapTestBase {
    private static final int REQUEST = 1;
    private static final int RESPONSE = 2;

    private static Tls jdk(String protocol) {
        return new Tls(Engine.JDK, protocol);
    }

    /** The bytes of a template, in which "ID" is the identifier and "NEW" another. */
    private static byte[] packet(String template, int identifier) {
        return hex(template.replace("NEW", "%02x".formatted((identifier + 100) & 0xff))
                .replace("ID", "%02x".formatted(identifier & 0xff)));
    }

    private static byte[] tlsPacket(int code, int identifier, int flags, byte[] data) {
        return concat(hex("%02x%02x %04x 0d%02x".formatted(code, identifier & 0xff, 6 + data.length, flags)), data);
    }

    private static byte[] dataOf(byte[] packet) {
        return Arrays.copyOfRange(packet, 6, packet.length);
    }

    private void joinUnfragmented(BioPairHandler.Builder peer, BioPairHandler.Builder authenticator) {
        peerOptions.maxPacketSize(5000);
        serverOptions.maxPacketSize(5000);
        join(peer, authenticator);
    }

    /** Delivers a Request that was kept back, and runs the conversation to its end. */
    private void resumeWith(byte[] request) {
        client.receive(request);
        server.receive(take(client));
        converse();
    }

    private static void assertDiscards(SimChannel side, byte[] packet) {
        side.receive(packet);
        assertThat(take(side)).isEmpty();
        assertThat(side.app.errors).isEmpty();
        assertThat(side.isOpen()).isTrue();
    }

    /** Runs a fragmented conversation, with a stray packet for one side before each packet of EAP-TLS. */
    private void converseWithStrays(boolean toPeer, String template) {
        serverOptions.maxPacketSize(400);
        join(eapPeer(Tls.JDK13), eapServer(Tls.JDK13));
        for (byte[] request = converseUntil(next -> next.length > 6); request != null; ) {
            assertDiscards(toPeer ? client : server, packet(template, request[1] - (toPeer ? 1 : 0)));
            client.receive(request);
            server.receive(take(client));
            request = converseUntil(next -> next[0] == REQUEST);
        }
        assertAuthenticated();
    }

    @ParameterizedTest
    @ValueSource(strings = {"00ID 0004", "05ID 0005 01", "ffNEW 0006 0d00"})
    void rfc3748Section4DiscardsAnUnknownCode(String stray) {
        converseWithStrays(true, stray);
        converseWithStrays(false, stray);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "ID", "ID 00", "ID 0007 0d00", "ID ffff 0d00", "ID 0004", "ID 0003 0d", "ID 0000"})
    void rfc3748Section4DiscardsAShortPacket(String afterCode) {
        converseWithStrays(true, "01" + afterCode.replace("ID", "NEW"));
        converseWithStrays(false, "02" + afterCode);
    }

    @ParameterizedTest
    @ValueSource(strings = {"00", "00000000000000000000", "04ID 0004", "01NEW 0005 02"})
    void rfc3748Section4IgnoresPadding(String padding) {
        join(eapPeer(Tls.JDK12), eapServer(Tls.JDK12));
        for (byte[] request = take(server); request.length > 0; request = take(server)) {
            client.receive(concat(request, packet(padding, request[1])));
            byte[] response = take(client);
            server.receive(concat(response, packet(padding, request[1])));
        }
        assertAuthenticated();
    }

    @Test
    void rfc3748Section2Dot3DiscardsWhatIsForTheOtherRole() {
        converseWithStrays(true, "02ID 0006 0d00");
        for (String stray : List.of("01ID 0006 0d00", "03ID 0004", "04ID 0004")) {
            converseWithStrays(false, stray);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"01NEW 0005 01", "01NEW 0006 0400", "01NEW 0006 1920", "01NEW 0006 030d"})
    void rfc3748Section2Dot1DiscardsARequestOfAnotherTypeOnceTlsHasBegun(String stray) {
        converseWithStrays(true, stray);
    }

    @ParameterizedTest
    @ValueSource(strings = {"02NEW 0006 0d00", "02ID 0006 0161", "02ID 0006 0319", "02ID 0005 02", "02ID 0006 1900"})
    void rfc3748Section4Dot1DiscardsAResponseOfAnotherIdentifierOrTypeAndALateNak(String stray) {
        converseWithStrays(false, stray);
    }

    @ParameterizedTest
    @ValueSource(strings = {"02ID 0006 030d", "02ID 0006 0d00"})
    void rfc3748Section4Dot1WaitsForTheIdentity(String stray) {
        join(eapPeer(Tls.JDK13), eapServer(Tls.JDK13));
        byte[] request = take(server);
        assertDiscards(server, packet(stray, request[1]));
        resumeWith(request);
        assertAuthenticated();
    }

    @Test
    void rfc3748Section4Dot1ChangesTheIdentifierAndLeavesRepeatingToTheServer() {
        join(eapPeer(Tls.JDK13), eapServer(Tls.JDK13));
        byte[] request = converseUntil(next -> next.length > 6);
        client.advance(Duration.ofSeconds(9));
        assertThat(take(client)).isEmpty();
        server.receive(hex("09"));
        server.advance(Duration.ofSeconds(3));
        assertThat(take(server)).isEqualTo(request);
        resumeWith(request);
        assertAuthenticated();
        assertThat(requests.stream().filter(each -> each[0] == REQUEST).map(each -> each[1]))
                .doesNotHaveDuplicates();
    }

    @Test
    void rfc3748Section2SendsNoFailureToASilentPeer() {
        serverOptions.retransmitInterval(Duration.ZERO).timeout(Duration.ofSeconds(1));
        join(eapPeer(Tls.JDK13), eapServer(Tls.JDK13));
        converseUntil(next -> next.length > 6);
        server.advance(Duration.ofSeconds(1));
        assertThat(server.isOpen()).isFalse();
        assertThat(take(server)).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"0300 0004", "03ff 0004", "0400 0004"})
    void rfc3748Section4Dot2DiscardsACannedResult(String canned) {
        join(eapPeer(Tls.JDK13), eapServer(Tls.JDK13));
        assertDiscards(client, hex(canned));
        converse();
        assertAuthenticated();
    }

    @ParameterizedTest
    @ValueSource(strings = {"03ID 0004", "04NEW 0004", "04ID 0005 00"})
    void rfc3748Section4Dot2DiscardsAnEarlySuccessAndAStrayFailure(String stray) {
        converseWithStrays(true, stray);
    }

    @ParameterizedTest
    @CsvSource({"TLSv1.2, before the TLS handshake had ended", "TLSv1.3, without the success byte"})
    void rfc3748Section4Dot2NamesAnEarlySuccessWhenTimeRunsOut(String protocol, String words) {
        peerOptions.timeout(Duration.ofSeconds(5));
        joinUnfragmented(eapPeer(jdk(protocol)), eapServer(jdk(protocol)));
        converseUntil(request -> responses.size() == 3);
        assertDiscards(client, packet("03ID 0004", responses.get(2)[1]));
        assertThat(peerEap.resultFuture().isDone()).isFalse();
        client.advance(Duration.ofSeconds(5));
        assertThat(peerEap.resultFuture().cause()).hasMessageContainingAll("within 5000ms", words);
    }

    @ParameterizedTest
    @CsvSource({"TLSv1.2, false", "TLSv1.3, true"})
    void rfc3748Section4Dot2DiscardsAFailureOnlyAfterASuccessIndication(String protocol, boolean discarded) {
        join(eapPeer(jdk(protocol)), eapServer(jdk(protocol)));
        byte[] success = converseUntil(next -> next[0] == 3);
        client.receive(packet("04ID 0004", success[1]));
        client.receive(success);
        assertThat(peerEap.resultFuture().isDone()).isTrue();
        assertThat(peerEap.resultFuture().isSuccess()).isEqualTo(discarded);
    }

    @Test
    void rfc3748Section5Dot2AnswersANotificationBetweenFragments() {
        serverOptions.maxPacketSize(300);
        join(eapPeer(Tls.JDK13), eapServer(Tls.JDK13));
        byte[] fragment = converseUntil(next -> next.length > 6 && next[5] == 0x40);
        client.receive(packet("01NEW 0006 0241", fragment[1]));
        assertThat(take(client)).isEqualTo(packet("02NEW 0005 02", fragment[1]));
        resumeWith(fragment);
        assertAuthenticated();
    }

    @Test
    void rfc3748Section5Dot3NaksOnlyAuthenticationTypes() {
        join(eapPeer(Tls.JDK13), eapServer(Tls.JDK13));
        client.receive(hex("0101 000c fe 000009 00000001"));
        assertThat(take(client)).isEqualTo(hex("0201 0006 030d"));
        for (String stray : List.of("0102 0006 0304", "0102 0005 00", "0102 0006 0d00", "0102 0005 0d")) {
            assertDiscards(client, hex(stray));
        }
    }

    @Test
    void rfc5216Section2Dot1Dot3ThePeerWaitsForTheReplyToItsAlert() {
        joinUnfragmented(BioPairHandler.tlsClient(Tls.JDK12.client(), "elsewhere.example", 1), eapServer(Tls.JDK12));
        byte[] flight = converseUntil(next -> next.length > 6);
        client.receive(flight);
        byte[] alert = take(client);
        assertThat(dataOf(alert)).startsWith(21);
        client.receive(flight);
        assertThat(take(client)).isEqualTo(alert);
        client.receive(packet("03ID 0004", flight[1]));
        assertThat(client.isOpen()).isTrue();
        client.receive(packet("04ID 0004", flight[1]));
        assertThat(client.isOpen()).isFalse();
        assertThat(peerEap.resultFuture().cause()).isInstanceOf(SSLException.class);
        assertThat(client.app.errors).hasSize(1);
    }

    @EveryTls
    void rfc5216Section2Dot1Dot5AcknowledgesAMessageWithPartOfAFlight(Tls tls) {
        Queue<Runnable> tasks = new ArrayDeque<>();
        peerOptions.maxPacketSize(5000);
        peerEap = peerOptions.build();
        join(
                channel(peerEap, eapPeer(tls).taskExecutor(tasks::add).build()),
                channel(eapServer(tls).build()));
        client.receive(hex("0100 0006 0d20"));
        server.receive(dataOf(take(client)));
        int identifier = 0;
        while (server.inTransit() > 0) {
            client.receive(tlsPacket(REQUEST, ++identifier, 0, server.takeSent(200)));
            for (; !tasks.isEmpty(); client.runPendingTasks()) {
                assertThat(take(client)).as("an answer while a task runs").isEmpty();
                tasks.remove().run();
            }
            byte[] response = take(client);
            assertThat(response).startsWith(RESPONSE, identifier);
            server.receive(dataOf(response));
        }
        assertThat(identifier).isGreaterThan(3);
        link.assertHandshakesSucceeded();
    }

    @Test
    void rfc5216Section2Dot1Dot5TheServerAsksForTheRestOfAFlight() {
        joinUnfragmented(eapPeer(Tls.JDK12), eapServer(Tls.JDK12));
        byte[] start = converseUntil(next -> next.length == 6);
        client.receive(start);
        byte[] hello = dataOf(take(client));
        server.receive(tlsPacket(RESPONSE, start[1], 0, Arrays.copyOf(hello, 20)));
        assertThat(take(server)).isEqualTo(packet("01ID 0006 0d00", start[1] + 1));
        server.receive(tlsPacket(RESPONSE, start[1] + 1, 0, Arrays.copyOfRange(hello, 20, hello.length)));
        converse();
        assertAuthenticated();
    }

    @Test
    void rfc5216Section2Dot3TakesTheSessionIdFromTheRandoms() throws SSLException {
        assumeTrue(EapTlsKeys.isSupported());
        joinUnfragmented(eapPeer(Tls.JDK12), eapServer(Tls.JDK12));
        assertThatThrownBy(peerEap::exportKeys).isInstanceOf(IllegalStateException.class);
        converse();
        assertThat(peerEap.exportKeys().sessionId())
                .isEqualTo(concat(
                        hex("0d"),
                        Arrays.copyOfRange(dataOf(responses.get(1)), 11, 43),
                        Arrays.copyOfRange(dataOf(requests.get(2)), 11, 43)));
        assertThatThrownBy(EapTlsKeys.export(clientTls.engine())::sessionId).hasMessageContaining("exportKeys");
    }

    /** Also RFC 9190, section 2.1.9: a whole message may give its length, though ours never do. */
    @ParameterizedTest
    @ValueSource(ints = {0x1f, 0x80})
    void rfc5216Section3IgnoresReservedBitsAndANeedlessLength(int flags) {
        joinUnfragmented(eapPeer(Tls.JDK13), eapServer(Tls.JDK13));
        UnaryOperator<byte[]> alter = packet -> {
            if (packet.length < 6 || packet[4] != 13 || packet[5] == 0x20) {
                return packet;
            }
            assertThat(packet[5]).isZero();
            byte[] length = flags == 0x80 ? hex("%08x".formatted(packet.length - 6)) : new byte[0];
            return tlsPacket(packet[0], packet[1], flags, concat(length, dataOf(packet)));
        };
        for (byte[] request = take(server); request.length > 0; request = take(server)) {
            client.receive(alter.apply(request));
            server.receive(alter.apply(take(client)));
        }
        assertAuthenticated();
    }

    @ParameterizedTest
    @ValueSource(strings = {"01", "0000"})
    void rfc9190Section2Dot5TakesOnlyTheSuccessByte(String data) {
        peerEap = peerOptions.maxPacketSize(5000).build();
        join(
                channel(peerEap, eapPeer(Tls.JDK13).build()),
                channel(eapServer(Tls.JDK13).build()));
        server.send(hex(data));
        client.receive(hex("0100 0006 0d20"));
        for (int identifier = 1; identifier <= 2; identifier++) {
            server.receive(dataOf(take(client)));
            client.receive(tlsPacket(REQUEST, identifier, 0, server.takeSent()));
        }
        assertThat(peerEap.resultFuture().cause()).hasMessageContaining("application data came");
    }

    @Test
    void discardsOnlySoManyInARow() {
        startBackend(EapTlsCodec.backendServer());
        for (int identifier = 8; identifier < 10; identifier++) {
            for (int i = 0; i < 100; i++) {
                assertDiscards(server, hex("0900 0004"));
            }
            server.receive(tlsPacket(RESPONSE, identifier, 0x40, hex("16")));
            assertThat(take(server)).hasSize(6);
        }
        for (int i = 0; i <= 100; i++) {
            server.receive(hex("0900 0004"));
        }
        assertRefused(server, serverTls, EapException.class, "more than 100 EAP packets in a row");
        assertThat(serverEap.resultFuture().cause()).hasMessageContaining("the unknown code 9");
    }

    @Test
    void aStreamSkipsAStrayPacketByItsLength() {
        startBackend(EapTlsCodec.backendServer().byteStream(true));
        server.receive(hex("0908 0006 0208  0208 0007 0d40 16"));
        assertThat(take(server)).isEqualTo(hex("0109 0006 0d00"));
    }
}
