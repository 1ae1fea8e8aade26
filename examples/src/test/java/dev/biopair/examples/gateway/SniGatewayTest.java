package dev.biopair.examples.gateway;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.ProgramTestBase;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.handler.ssl.SslContext;
import java.nio.file.Files;
import java.util.Base64;
import java.util.Map;
import org.junit.jupiter.api.Test;

class SniGatewayTest extends ProgramTestBase {
    private static final Identity OWN = Identity.CA.issue("own.example");
    private static final Identity OTHER = Identity.CA.issue("other.example");

    private int port;

    @Test
    void routesByNameAndTakesANewCertificateWhileAConnectionStaysOpen() throws Exception {
        SslContext other = Tls.build(Tls.JDK13.serverBuilder(OTHER));
        int cleartextPort = loopback.listen(channel -> channel.pipeline().addLast(answering("in clear")));
        int tlsPort = loopback.listen(
                channel -> channel.pipeline().addLast(other.newHandler(channel.alloc()), answering("under TLS")));
        writeServer(OWN);
        try (RenewedCertificate certificate =
                new RenewedCertificate(directory.resolve("server.pem"), directory.resolve("server-key.pem"))) {
            port = loopback.listen(new SniGateway("own.example", certificate, cleartextPort, tlsPort)::serve);
            assertThat(ask("-servername=own.example")).contains(encoded(OWN), "in clear");
            assertThat(ask("-servername=other.example")).contains(encoded(OTHER), "under TLS");
            assertThat(ask("-noservername")).contains(encoded(OTHER), "under TLS");

            BioPairHandler tls = BioPairHandler.tlsClient(Tls.JDK13.client(), "own.example", port)
                    .build();
            Recorder app = new Recorder();
            Channel open = loopback.connect(port, channel -> channel.pipeline().addLast(tls, app));
            tls.handshakeFuture().sync();

            SslContext old = certificate.context();
            Files.writeString(directory.resolve("server.pem"), "half written");
            Thread.sleep(600);
            assertThat(certificate.context()).isSameAs(old);
            Identity renewed = Identity.CA.issue("own.example");
            renewed.writeKey(directory.resolve("server-key.pem"));
            renewed.writeCertificate(directory.resolve("server.pem"));
            Await.until("the new certificate is loaded", () -> certificate.context() != old);
            assertThat(ask("-servername=own.example")).contains(encoded(renewed), "in clear");

            open.writeAndFlush(Unpooled.copiedBuffer("request", US_ASCII));
            tls.sslCloseFuture().sync();
            assertThat(app.text()).isEqualTo("in clear");
        }
    }

    private static Recorder answering(String answer) {
        Recorder server = new Recorder();
        server.onData = (ctx, request) ->
                ctx.writeAndFlush(Unpooled.copiedBuffer(answer, US_ASCII)).addListener(ChannelFutureListener.CLOSE);
        return server;
    }

    /** OpenSSL's client succeeds only if it trusts the certificate and the answer ends with close_notify. */
    private String ask(String name) throws Exception {
        Object[] command = {
            Peers.program("openssl"),
            "s_client",
            "-ign_eof",
            "-verify_return_error",
            "-CAfile",
            authority,
            name,
            "-connect",
            Loopback.HOST + ":" + port
        };
        return run(Map.of(), "request", command).replace("\n", "");
    }

    private static String encoded(Identity identity) throws Exception {
        return Base64.getEncoder().encodeToString(identity.certificate().getEncoded());
    }

    @Test
    void runsAsAProgram() throws Exception {
        int cleartextPort = loopback.listen(channel -> channel.pipeline().addLast(answering("in clear")));
        writeServer(OWN);
        Object[] command = {
            Program.JAVA,
            "-XX:TieredStopAtLevel=1",
            "-cp",
            System.getProperty("java.class.path"),
            SniGateway.class.getName(),
            0,
            "server.pem",
            "server-key.pem",
            "own.example",
            cleartextPort,
            cleartextPort
        };
        try (Program gateway = Program.start(directory, command)) {
            // A newer JDK first writes warnings to standard error, so only standard output counts.
            Await.until("the gateway has named its port", () -> gateway.output().endsWith("\n"));
            port = Integer.parseInt(gateway.output().strip().replace("listening on port ", ""));
            assertThat(ask("-servername=own.example")).contains("in clear");
        }
    }
}
