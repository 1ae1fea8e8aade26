package dev.biopair.it.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.examples.starttls.PostgresServer;
import dev.biopair.examples.starttls.SmtpClient;
import dev.biopair.examples.starttls.SmtpServer;
import dev.biopair.it.Loopback;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Tls;
import io.netty.handler.ssl.SslContext;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.net.Socket;
import java.util.HexFormat;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class StartTlsPeersTest extends PeerTestBase {
    private int smtp(Tls tls) {
        SslContext context = tls.server();
        return loopback.listen(channel -> SmtpServer.serve(channel, context));
    }

    private int postgres(Tls tls) {
        SslContext context = tls.server();
        return loopback.listen(channel -> PostgresServer.serve(channel, context));
    }

    private String openssl(String protocol, int port, String input, String option) throws Exception {
        return run(
                Map.of(),
                input,
                Peers.program("openssl"),
                "s_client",
                "-starttls",
                protocol,
                "-connect",
                Loopback.HOST + ":" + port,
                "-CAfile",
                authority,
                "-verify_return_error",
                option);
    }

    private Object[] psql(int port, String sslMode) {
        return new Object[] {
            Peers.program("psql"),
            "host=127.0.0.1 port=%d user=u gssencmode=disable sslmode=%s sslrootcert=%s"
                    .formatted(port, sslMode, authority),
            "-X",
            "-c",
            "\\conninfo",
            "-c",
            "set a = 1"
        };
    }

    @EveryTls
    void opensslUpgradesSmtp(Tls tls) throws Exception {
        assertThat(openssl("smtp", smtp(tls), "EHLO a\r\nNOOP\r\nSTARTTLS\r\nQUIT\r\n", "-quiet"))
                .isEqualTo("250 localhost\r\n250 OK\r\n503 Bad sequence of commands\r\n221 Bye\r\n");
    }

    @Test
    void opensslUpgradesPostgres() throws Exception {
        assertThat(openssl("postgres", postgres(Tls.JDK13), "", "-no_ign_eof"))
                .contains("TLSv1.3", "Verify return code: 0 (ok)");
    }

    @EveryTls
    void psqlLogsIn(Tls tls) throws Exception {
        assertThat(run(Map.of("LC_ALL", "C"), "", psql(postgres(tls), "verify-full")))
                .contains(tls.protocol(), "SET");
    }

    @Test
    void psqlCannotLogInInClear() throws Exception {
        try (Program psql = Program.start(directory, psql(postgres(Tls.JDK13), "disable"))) {
            assertThat(psql.awaitExit()).isNotZero();
            assertThat(psql.errors()).contains("expected an SSLRequest");
        }
    }

    @EveryTls
    void ourClientUpgradesSmtp(Tls tls) throws Exception {
        int port = smtp(tls);
        CompletableFuture<Future<Void>> session = new CompletableFuture<>();
        loopback.connect(
                port,
                channel -> session.complete(
                        SmtpClient.greet(channel, BioPairHandler.tlsClient(tls.client(), "localhost", port))));
        assertThat(session.get().await().cause()).isNull();
    }

    @Test
    void smtpDoesNotUpgradeWithACommandBehindStartTls() throws Exception {
        assertThat(exchange(smtp(Tls.JDK13), "EHLO a\r\nSTARTTLS\r\nNOOP\r\n".getBytes(US_ASCII)))
                .endsWith("250 STARTTLS\r\n");
    }

    @Test
    void postgresDoesNotUpgradeWithALoginBehindTheRequest() throws Exception {
        assertThat(exchange(postgres(Tls.JDK13), HexFormat.of().parseHex("0000000804d2162f" + "0000000800030000")))
                .isEmpty();
    }

    private static String exchange(int port, byte[] request) throws IOException {
        try (Socket socket = new Socket(Loopback.HOST, port)) {
            socket.setSoTimeout(30_000);
            socket.getOutputStream().write(request);
            return new String(socket.getInputStream().readAllBytes(), US_ASCII);
        }
    }
}
