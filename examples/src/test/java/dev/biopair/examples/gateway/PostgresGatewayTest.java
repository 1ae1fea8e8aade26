package dev.biopair.examples.gateway;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.ProgramTestBase;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.TlsPostgres;
import io.netty.buffer.Unpooled;
import java.net.Socket;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.HexFormat;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PostgresGatewayTest extends ProgramTestBase {
    private static final String QUERY = "select version from pg_stat_ssl where pid = pg_backend_pid()";

    /** The legs have different versions, so that each end shows whose TLS it sees. */
    private int gateway(String databaseName, int databasePort) {
        return loopback.listen(
                new PostgresGateway(Tls.JDK13.server(), Tls.JDK12.client(), databaseName, databasePort)::serve);
    }

    @Test
    void psqlAndJdbcReachARealDatabaseWhoseNameIsVerified() throws Exception {
        try (TlsPostgres database = new TlsPostgres(directory)) {
            int port = gateway("localhost", database.port());
            assertThat(run(Map.of("LC_ALL", "C"), "", psql(port, "verify-full")))
                    .contains("protocol: TLSv1.3", "TLSv1.2");
            try (Connection jdbc = connect(port);
                    ResultSet rows = jdbc.createStatement().executeQuery("select repeat('x', 3000000)")) {
                assertThat(rows.next()).isTrue();
                assertThat(rows.getString(1).length()).isEqualTo(3_000_000);
            }
            try (Program inClear = Program.start(directory, psql(port, "disable"))) {
                assertThat(inClear.awaitExit()).isNotZero();
            }
            assertThatThrownBy(() -> connect(gateway("other.example", database.port())))
                    .isInstanceOf(SQLException.class);
        }
    }

    /** The second answer has an AuthenticationOk behind it, as somebody on the path could add. */
    @ParameterizedTest
    @ValueSource(strings = {"4e", "53520000000800000000"})
    void aDatabaseThatDoesNotBeginTlsGetsNoLogin(String answer) throws Exception {
        Recorder database = new Recorder();
        database.onData = (ctx, request) ->
                ctx.writeAndFlush(Unpooled.wrappedBuffer(HexFormat.of().parseHex(answer)));
        int port = gateway(
                "localhost", loopback.listen(channel -> channel.pipeline().addLast(database)));
        assertThatThrownBy(() -> connect(port)).isInstanceOf(SQLException.class);
        Await.until("the gateway has hung up", () -> database.events.contains(Recorder.INACTIVE));
        assertThat(database.text()).doesNotContain("postgres");
    }

    @Test
    void cleartextBehindTheRequestIsRefusedBeforeAnyDial() throws Exception {
        Recorder database = new Recorder();
        int port = gateway(
                "localhost", loopback.listen(channel -> channel.pipeline().addLast(database)));
        try (Socket client = new Socket(Loopback.HOST, port)) {
            client.getOutputStream().write(HexFormat.of().parseHex("0000000804d2162f" + "0000000800030000"));
            assertThat(client.getInputStream().readAllBytes()).isEmpty();
        }
        assertThat(database.events).isEmpty();
    }

    private Object[] psql(int port, String mode) {
        String target = "host=localhost hostaddr=127.0.0.1 port=%d user=postgres sslmode=%s sslrootcert=%s";
        return new Object[] {
            Peers.program("psql"), target.formatted(port, mode, authority), "-X", "-c", "\\conninfo", "-c", QUERY
        };
    }

    private Connection connect(int port) throws SQLException {
        return DriverManager.getConnection(
                "jdbc:postgresql://127.0.0.1:" + port + "/?user=postgres&sslmode=verify-ca&sslrootcert=" + authority);
    }
}
