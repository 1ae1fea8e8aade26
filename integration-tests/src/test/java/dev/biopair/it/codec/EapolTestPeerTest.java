package dev.biopair.it.codec;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.EapTlsCodec;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.ProgramTestBase;
import dev.biopair.testkit.Tls;
import io.netty.bootstrap.Bootstrap;
import io.netty.channel.Channel;
import io.netty.channel.socket.nio.NioDatagramChannel;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslContext;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import javax.net.ssl.SSLException;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class EapolTestPeerTest extends ProgramTestBase {
    private final EapTlsCodec eap = EapTlsCodec.backendServer().build();
    private BioPairHandler serverTls;
    private RadiusFront front;

    private Program authenticate(Tls tls, Identity peer, boolean checkKeys) throws Exception {
        SslContext context = Tls.build(tls.serverBuilder(Identity.LARGE_SERVER).clientAuth(ClientAuth.REQUIRE));
        serverTls = BioPairHandler.tlsServer(context).build();
        front = new RadiusFront(eap, serverTls);
        Channel socket = new Bootstrap()
                .group(loopback.group())
                .channel(NioDatagramChannel.class)
                .handler(front)
                .bind(Loopback.HOST, 0)
                .sync()
                .channel();
        Path settings = Files.writeString(directory.resolve("eap.conf"), """
                network={
                key_mgmt=WPA-EAP
                eap=TLS
                identity="alice"
                ca_cert="%s"
                client_cert="%s"
                private_key="%s"
                fragment_size=300
                phase1="tls_disable_tlsv1_3=0"
                }
                """.formatted(
                        authority,
                        peer.writeCertificate(directory.resolve("peer.pem")),
                        peer.writeKey(directory.resolve("key.pem"))));
        int port = ((InetSocketAddress) socket.localAddress()).getPort();
        List<Object> command = new ArrayList<>(List.of(
                Peers.program("eapol_test"),
                "-c",
                settings,
                "-a",
                Loopback.HOST,
                "-p",
                port,
                "-s",
                RadiusFront.SECRET));
        if (!checkKeys) {
            command.add("-n");
        }
        return Program.start(directory, command.toArray());
    }

    /** The keys are checked where they can be exported: on Conscrypt, and on the JDK's engine from JDK 25. */
    @ParameterizedTest
    @CsvSource({
        "JDK, TLSv1.2",
        "JDK, TLSv1.3",
        "TCNATIVE, TLSv1.2",
        "TCNATIVE, TLSv1.3",
        "CONSCRYPT, TLSv1.2",
        "CONSCRYPT, TLSv1.3"
    })
    void authenticates(Engine engine, String protocol) throws Exception {
        Tls tls = new Tls(engine, protocol);
        boolean checkKeys = engine.exportsKeys();
        try (Program peer = authenticate(tls, Identity.CLIENT, checkKeys)) {
            String log = peer.awaitSuccess();
            assertThat(log).endsWith("SUCCESS\n").contains("MPPE keys OK: " + (checkKeys ? 1 : 0) + "  mismatch: 0");
            assertThat(log.contains("ACKing Commitment Message")).isEqualTo(tls.isV13());
        }
        assertThat(front.errors).isEmpty();
        assertThat(eap.resultFuture().isSuccess()).isTrue();
        assertThat(eap.identity()).isEqualTo("alice");
        assertThat(serverTls.engine().getSession().getProtocol()).isEqualTo(protocol);
        assertThat(front.sent.stream().filter(packet -> packet.length > 6).map(packet -> packet[5] & 0xff))
                .containsSequence(0xc0, 0x40);
    }

    @ParameterizedTest
    @ValueSource(strings = {Tls.V12, Tls.V13})
    void rejectsAStranger(String protocol) throws Exception {
        Identity stranger = Identity.authority("another CA").issue("stranger");
        try (Program peer = authenticate(new Tls(Engine.JDK, protocol), stranger, false)) {
            assertThat(peer.awaitExit()).isNotZero();
            assertThat(peer.output()).contains("remote TLS alert", "CTRL-EVENT-EAP-FAILURE");
        }
        assertThat(front.errors).isEmpty();
        assertThat(eap.resultFuture().cause()).isInstanceOf(SSLException.class);
    }
}
