package dev.biopair.examples.tds;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.examples.tds.TdsLoginServer.Encryption;
import dev.biopair.examples.tds.TdsLoginServer.Login;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.StartTls;
import dev.biopair.netty.codec.TdsHandshakeCodec;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.ProgramTestBase;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;
import io.netty.handler.ssl.SslContextBuilder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TdsPeersTest extends ProgramTestBase {
    /** Takes three packets. tsql gives up on a certificate of more than one record. */
    private static final Identity SERVER = Identity.CA.issue("localhost", "RSA", 10_000);

    private static final String TEDIOUS = """
            const {Connection} = require('tedious');
            const [port, mode, ca] = process.argv.slice(1);
            const connection = new Connection({
              server: 'localhost',
              authentication: {type: 'default', options: {userName: 'u', password: 'p'}},
              options: {
                port: Number(port),
                encrypt: mode === 'strict' ? mode : mode === 'true',
                cryptoCredentialsDetails: {ca: require('fs').readFileSync(ca)},
              },
            });
            connection.connect(error => {
              if (error) throw error;
              console.log('connected');
              connection.close();
            });
            """;

    private final List<Login> logins = new CopyOnWriteArrayList<>();

    private int listen(Engine engine, boolean required) throws SSLException {
        return loopback.listen(new TdsLoginServer(
                () -> engine.select(SslContextBuilder.forServer(SERVER.key(), SERVER.certificate())),
                required,
                logins::add)::serve);
    }

    @ParameterizedTest
    @CsvSource({
        "JDK, require, false, FULL, TLSv1.2",
        "TCNATIVE, require, false, FULL, TLSv1.2",
        "JDK, request, false, LOGIN_ONLY, TLSv1.2",
        "TCNATIVE, request, false, LOGIN_ONLY, TLSv1.2",
        "JDK, request, true, FULL, TLSv1.2",
        "JDK, off, false, NONE, ''"
    })
    void tsql(Engine engine, String mode, boolean required, Encryption expected, String protocol) throws Exception {
        Path settings = Files.writeString(
                directory.resolve("freetds.conf"),
                "[stub]\nhost=127.0.0.1\nport=%d\ntds version=7.4\nencryption=%s\n"
                        .formatted(listen(engine, required), mode));
        String output = run(
                Map.of("FREETDSCONF", settings.toString()),
                "select 1\ngo\nexit\n",
                Peers.program("tsql"),
                "-S",
                "stub",
                "-U",
                "u",
                "-P",
                "p");
        assertThat(output).contains("1> 2> 1>");
        assertThat(logins).containsExactly(new Login(expected, protocol));
    }

    @ParameterizedTest
    @CsvSource({
        "JDK, true, FULL, TLSv1.2",
        "TCNATIVE, true, FULL, TLSv1.2",
        "CONSCRYPT, true, FULL, TLSv1.2",
        "JDK, false, LOGIN_ONLY, TLSv1.2",
        "CONSCRYPT, false, LOGIN_ONLY, TLSv1.2",
        "JDK, strict, STRICT, TLSv1.3",
        "TCNATIVE, strict, STRICT, TLSv1.3"
    })
    void mssqlJdbc(Engine engine, String mode, Encryption expected, String protocol) throws Exception {
        try (Connection connection = connect(listen(engine, false), mode);
                Statement statement = connection.createStatement()) {
            assertThat(statement.execute("select 1")).isFalse();
        }
        assertThat(logins).containsExactly(new Login(expected, protocol));
    }

    @ParameterizedTest
    @CsvSource({"true, FULL, TLSv1.2", "strict, STRICT, TLSv1.3", "false, NONE, ''"})
    void tedious(String mode, Encryption expected, String protocol) throws Exception {
        String output = run(
                Peers.nodeEnvironment("tedious"),
                "",
                Peers.program("node"),
                "-e",
                TEDIOUS,
                listen(Engine.JDK, false),
                mode,
                authority);
        assertThat(output).contains("connected");
        assertThat(logins).containsExactly(new Login(expected, protocol));
    }

    @Test
    void tls13UnderTds7IsNamed() throws Exception {
        BioPairHandler tls = BioPairHandler.tlsServer(Tls.JDK13.server()).build();
        byte[] encryptionOn = HexFormat.of().parseHex("0401001a00000100" + "00000b00060100110001ff100003e8000001");
        int port = loopback.listen(channel -> channel.pipeline()
                .addLast(new LengthFieldBasedFrameDecoder(4096, 2, 2, -4, 0))
                .addLast(new SimpleChannelInboundHandler<ByteBuf>() {
                    @Override
                    protected void channelRead0(ChannelHandlerContext ctx, ByteBuf prelogin) {
                        StartTls.server(ctx, Unpooled.wrappedBuffer(encryptionOn), new TdsHandshakeCodec(), tls);
                    }
                })
                .addLast(new Recorder()));
        assertThatThrownBy(() -> connect(port, "true")).isInstanceOf(SQLException.class);
        Await.until("the handshake ends", tls.handshakeFuture()::isDone);
        assertThat(tls.handshakeFuture().cause()).hasMessageContaining("TLS 1.3 was chosen, which TDS 7 cannot carry");
    }

    private Connection connect(int port, String mode) throws Exception {
        Path certificate = SERVER.writeCertificate(directory.resolve("server.pem"));
        return DriverManager.getConnection("jdbc:sqlserver://127.0.0.1:" + port
                + ";user=u;password=p;connectRetryCount=0;loginTimeout=30;encrypt=" + mode
                + (mode.equals("strict") ? ";serverCertificate=" + certificate : ";trustServerCertificate=true"));
    }
}
