package dev.biopair.examples.starttls;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslContext;
import dev.biopair.netty.codec.StartTls;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.ProgramTestBase;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.FixedLengthFrameDecoder;
import io.netty.handler.ssl.SniHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.util.Mapping;
import io.netty.util.concurrent.Future;
import java.io.IOException;
import java.net.Socket;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class StartTlsPeersTest extends ProgramTestBase {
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
    void opensslGetsTheCertificateThatItNames() throws Exception {
        SslContext mail = BioPairSslContext.wrap(Tls.build(Tls.JDK13.serverBuilder(Identity.CA.issue("mail.example"))));
        Mapping<String, SslContext> contexts = Map.of("mail.example", mail)::get;
        int port = loopback.listen(channel -> channel.pipeline()
                .addLast(new FixedLengthFrameDecoder(8))
                .addLast(new SimpleChannelInboundHandler<ByteBuf>() {
                    @Override
                    protected void channelRead0(ChannelHandlerContext ctx, ByteBuf request) {
                        StartTls.server(
                                ctx, Unpooled.copiedBuffer("S", US_ASCII), new SniHandler(contexts, 65_536, 10_000));
                    }
                }));
        assertThat(openssl("postgres", port, "", "-servername=mail.example"))
                .contains("mail.example", "Verify return code: 0 (ok)");
    }

    @ParameterizedTest
    @CsvSource({"TLSv1.2, true", "TLSv1.3, true", "TLSv1.3, false"})
    void mariadbLogsIn(String protocol, boolean inOneRead) throws Exception {
        SslContext context = new Tls(Engine.JDK, protocol).server();
        int port = loopback.listen(channel -> {
            if (inOneRead) {
                channel.pipeline().addLast(new RequestWithHello());
            }
            MySqlServer.serve(channel, context);
        });
        String options = "--no-defaults --protocol=tcp --host=127.0.0.1 --user=u --ssl-verify-server-cert -vvv"
                + " --ssl-ca=ca.pem --port=" + port;
        Object[] command = Stream.concat(Stream.of(Peers.program("mariadb")), Stream.of(options.split(" ")))
                .toArray();
        assertThat(run(Map.of(), "do 1;", command)).contains("Query OK");
    }

    /** Holds MySQL's SSLRequest back until TLS has come behind it, as the network sometimes does. */
    private static final class RequestWithHello extends ByteToMessageDecoder {
        @Override
        protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
            if (in.readableBytes() > 4 + 32) {
                ctx.pipeline().remove(this);
            }
        }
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
