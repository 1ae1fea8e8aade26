package dev.biopair.it.peers;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.StartTls;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

/** The session, exported keys and channel bindings, as outside programs see them. */
class ExportedKeysTest extends PeerTestBase {
    static List<Tls> exporting() {
        return Tls.all().stream().filter(tls -> tls.engine().exportsKeys()).toList();
    }

    private Program openSsl(Tls tls, String options) throws Exception {
        int port = serve(tls, channel -> channel.pipeline().addLast(app));
        String arguments = "s_client -connect " + Loopback.HOST + ":" + port + " " + options;
        Program client = workspace.start("openssl", (Object[]) arguments.split(" "));
        handler.handshakeFuture().await();
        return client;
    }

    @ParameterizedTest
    @MethodSource("exporting")
    void openSslExportsTheSameKeys(Tls tls) throws Exception {
        try (Program client = openSsl(tls, "-keymatexport EXPERIMENTAL-test -keymatexportlen 48")) {
            String ours = HexFormat.of()
                    .withUpperCase()
                    .formatHex(handler.exportKeyingMaterial("EXPERIMENTAL-test", null, 48));
            assertThat(client.awaitSuccess()).contains("Keying material: " + ours + "\n");
        }
    }

    @ParameterizedTest
    @MethodSource("exporting")
    void gnuTlsGivesTheSameBindings(Tls tls) throws Exception {
        int port = serve(tls, channel -> channel.pipeline().addLast(app));
        try (Program client = workspace.start("gnutls-cli", "--insecure", "--verbose", "-p", port, Loopback.HOST)) {
            handler.handshakeFuture().sync();
            String exporter = HexFormat.of().formatHex(handler.channelBinding("tls-exporter"));
            String endPoint = HexFormat.of().formatHex(handler.channelBinding("tls-server-end-point"));
            assertThat(client.awaitSuccess())
                    .contains("'tls-exporter': " + exporter, "'tls-server-end-point': " + endPoint);
        }
    }

    @ParameterizedTest
    @MethodSource("exporting")
    void aPeerWithoutTheExtendedMasterSecretGetsNoTlsExporter(Tls tls) throws Exception {
        assumeTrue(!tls.isV13());
        int port = serve(tls, channel -> channel.pipeline().addLast(app));
        try (Program client = workspace.start(
                "gnutls-cli", "--insecure", "--priority", "NORMAL:%NO_SESSION_HASH", "-p", port, Loopback.HOST)) {
            handler.handshakeFuture().sync();
            assertThat(handler.session().hasExtendedMasterSecret()).isFalse();
            assertThatThrownBy(() -> handler.channelBinding("tls-exporter"))
                    .isInstanceOf(SSLException.class)
                    .hasMessageContaining("extended master secret");
            assertThat(catchThrowable(() -> handler.exportKeyingMaterial("EXPERIMENTAL-test", null, 8)) == null)
                    .isEqualTo(tls.engine() == Engine.CONSCRYPT);
            client.awaitSuccess();
        }
    }

    @EveryTls
    void theGroupAndTheNameAreThoseThatOpenSslUsed(Tls tls) throws Exception {
        try (Program client = openSsl(tls, "-groups P-256 -servername www.example.test")) {
            assertThat(client.awaitSuccess()).contains("Server Temp Key: ECDH, prime256v1");
            assertThat(handler.session().keyExchangeGroup()).isEqualTo("secp256r1");
            assertThat(handler.session().serverName()).isEqualTo("www.example.test");
        }
    }

    @Test
    void aSessionIsRightAfterAHelloRetryRequest() throws Exception {
        try (Program client =
                openSsl(new Tls(Engine.TCNATIVE, Tls.V13), "-groups X448:P-384 -servername www.example.test -msg")) {
            assertThat(client.awaitSuccess().split("ServerHello\n")).hasSize(3);
            assertThat(handler.session().keyExchangeGroup()).isEqualTo("secp384r1");
            assertThat(handler.session().serverName()).isEqualTo("www.example.test");
        }
    }

    @ParameterizedTest
    @MethodSource("tls13")
    void theAlertOfAClientThatDistrustsUsIsNamed(Tls tls) throws Exception {
        try (Program client = openSsl(tls, "-verify_return_error")) {
            assertThat(client.awaitExit()).isNotZero();
            assertThat(handler.handshakeFuture().cause()).hasMessageContaining("unknown_ca");
        }
    }

    /** The client's last SCRAM message quotes its binding, which is what a server compares with its own. */
    @ParameterizedTest
    @CsvSource({"SHA256withECDSA", "SHA384withECDSA"})
    void psqlBindsItsScramLoginToOurValue(String signature) throws Exception {
        Identity server = Identity.authority("localhost", signature);
        handler = BioPairHandler.tlsServer(Tls.build(Tls.JDK13.serverBuilder(server)))
                .build();
        app.onData = (ctx, bytes) -> {
            String message = new String(bytes, ISO_8859_1);
            if (handler.session() == null) {
                StartTls.server(ctx, Unpooled.copiedBuffer("S", ISO_8859_1), handler);
            } else if (message.contains("user\0")) {
                ctx.writeAndFlush(authentication(10, "SCRAM-SHA-256-PLUS\0\0"));
            } else if (message.contains("p=tls-server-end-point")) {
                ctx.writeAndFlush(
                        authentication(11, message.substring(message.indexOf(",r=") + 1) + "server,s=c2FsdA==,i=4096"));
            } else {
                ctx.close();
            }
        };
        int port = loopback.listen(channel -> channel.pipeline().addLast(app));
        try (Program psql = workspace.start(
                "psql",
                "host=" + Loopback.HOST + " port=" + port
                        + " user=u password=p sslmode=require gssencmode=disable channel_binding=require")) {
            psql.awaitExit();
        }
        String quoted =
                "p=tls-server-end-point,," + new String(handler.channelBinding("tls-server-end-point"), ISO_8859_1);
        assertThat(app.text()).contains("c=" + Base64.getEncoder().encodeToString(quoted.getBytes(ISO_8859_1)) + ",");
    }

    private static ByteBuf authentication(int kind, String data) {
        return Unpooled.buffer()
                .writeByte('R')
                .writeInt(8 + data.length())
                .writeInt(kind)
                .writeBytes(data.getBytes(ISO_8859_1));
    }
}
