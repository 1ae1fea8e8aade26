package dev.biopair.examples.eap;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.EapTlsCodec;
import dev.biopair.netty.codec.EapTlsKeys;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.ProgramTestBase;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.Workspace;
import io.netty.handler.ssl.SslContext;
import java.io.IOException;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.nio.file.Files;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The example peer against real RADIUS servers. Where keys can be exported, they are compared with the server's log. */
class RadiusServersTest extends ProgramTestBase {
    private int port;

    @BeforeEach
    void choosePort() throws IOException {
        try (DatagramSocket socket = new DatagramSocket(0, InetAddress.getLoopbackAddress())) {
            port = socket.getLocalPort();
        }
    }

    private Program freeradius(Identity identity, String includeLength) throws Exception {
        writeServer(identity);
        Files.copy(Workspace.script(getClass(), "radiusd.conf"), directory.resolve("radiusd.conf"));
        Map<String, String> settings = Map.of("PORT", String.valueOf(port), "INCLUDE_LENGTH", includeLength);
        return Program.start(directory, settings, Peers.program("freeradius"), "-X", "-d", directory);
    }

    private EapTlsCodec authenticate(SslContext context) throws InterruptedException {
        EapTlsCodec eap = EapPeer.authenticate(
                loopback.group(),
                port,
                "secret",
                BioPairHandler.tlsClient(context, "localhost", port).build());
        eap.resultFuture().await();
        return eap;
    }

    private static SslContext peer(Tls tls) {
        return Tls.build(tls.clientBuilder(Identity.CLIENT));
    }

    /** It offers EAP-MD5 first, which the peer must refuse. */
    @ParameterizedTest
    @ValueSource(strings = {"yes", "no"})
    void freeradiusAcceptsThePeer(String includeLength) throws Exception {
        try (Program server = freeradius(Identity.CA.issue("localhost", "EC", 12_000), includeLength)) {
            awaitOutput(server, "Ready to process requests");
            for (Tls tls : List.of(
                    Tls.JDK12, Tls.JDK13, new Tls(Engine.TCNATIVE, Tls.V12), new Tls(Engine.TCNATIVE, Tls.V13))) {
                EapTlsCodec eap = authenticate(peer(tls));
                assertThat(eap.resultFuture().cause()).as("%s", tls).isNull();
                if (EapTlsKeys.isSupported() && tls.engine() == Engine.JDK) {
                    EapTlsKeys keys = eap.resultFuture()
                            .get()
                            .eventLoop()
                            .submit(eap::exportKeys)
                            .get();
                    awaitOutput(server, "MS-MPPE-Recv-Key = 0x" + HexFormat.of().formatHex(keys.msk(), 0, 32));
                    awaitOutput(server, "= 0x" + HexFormat.of().formatHex(keys.sessionId()));
                }
            }
        }
    }

    @Test
    void freeradiusRejectsAStrangerAndIsRejectedByOne() throws Exception {
        try (Program server = freeradius(Identity.SERVER, "yes")) {
            awaitOutput(server, "Ready to process requests");
            Identity stranger = Identity.authority("bio-pair test CA").issue("stranger");
            for (Tls tls : List.of(Tls.JDK12, Tls.JDK13)) {
                assertThat(authenticate(Tls.build(tls.clientBuilder(stranger)))
                                .resultFuture()
                                .cause())
                        .isInstanceOf(IOException.class)
                        .hasMessageNotContaining("did not end within");
                SslContext distrustful = Tls.build(tls.clientBuilder(Identity.CLIENT)
                        .trustManager(Identity.authority("another CA").certificate()));
                assertThat(authenticate(distrustful).resultFuture().cause()).isInstanceOf(SSLException.class);
            }
        }
    }

    /** It sends the first 16 KiB of a flight as a whole message. Unless that is acknowledged, both sides wait. */
    @Test
    void freeradiusGetsAnAnswerToPartOfAFlight() throws Exception {
        try (Program server = freeradius(Identity.LARGE_SERVER, "yes")) {
            awaitOutput(server, "Ready to process requests");
            assertThat(authenticate(peer(Tls.JDK13)).resultFuture().cause()).isNull();
            // It sends the rest only in reply to TLS data, which a TLS 1.2 client does not have yet.
            assertThat(authenticate(peer(Tls.JDK12)).resultFuture().cause()).hasMessage("the server sent EAP-Failure");
        }
    }

    @ParameterizedTest
    @CsvSource({"JDK, TLSv1.2", "JDK, TLSv1.3", "TCNATIVE, TLSv1.3"})
    void hostapdAcceptsANewContextEachTime(Engine engine, String protocol) throws Exception {
        writeServer(Identity.SERVER);
        Files.writeString(directory.resolve("users"), "* TLS\n");
        Files.writeString(directory.resolve("clients"), "127.0.0.1/32 secret\n");
        Files.writeString(directory.resolve("hostapd.conf"), """
                driver=none
                interface=none0
                eap_server=1
                tls_session_lifetime=3600
                eap_user_file=users
                ca_cert=ca.pem
                server_cert=server.pem
                private_key=server-key.pem
                tls_flags=[ENABLE-TLSv1.3]
                radius_server_clients=clients
                radius_server_auth_port=%d
                """.formatted(port));
        try (Program server = Program.start(directory, Peers.program("hostapd"), "hostapd.conf")) {
            awaitOutput(server, "AP-ENABLED");
            Tls tls = new Tls(engine, protocol);
            for (int i = 0; i < 2; i++) {
                assertThat(authenticate(peer(tls)).resultFuture().cause()).isNull();
            }
        }
    }

    @Test
    void theExampleRunsAsAProgram() throws Exception {
        try (Program server = freeradius(Identity.SERVER, "yes")) {
            awaitOutput(server, "Ready to process requests");
            String output = run(
                    Map.of("RADIUS_SECRET", "secret"),
                    "",
                    Program.JAVA,
                    "-cp",
                    System.getProperty("java.class.path"),
                    EapPeer.class.getName(),
                    port,
                    Identity.CLIENT.writeCertificate(directory.resolve("peer.pem")),
                    Identity.CLIENT.writeKey(directory.resolve("peer-key.pem")),
                    authority,
                    "localhost");
            assertThat(output).startsWith("authenticated with TLSv1.3");
        }
    }
}
