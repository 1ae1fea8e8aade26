package dev.biopair.proxy.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PostgresTest extends RigTestBase {
    private static Postgres postgres;

    @BeforeAll
    static void startPostgres(@TempDir Path home) throws Exception {
        postgres = new Postgres(home);
    }

    @AfterAll
    static void stopPostgres() throws Exception {
        if (postgres != null) {
            postgres.close();
        }
    }

    @Test
    void psqlVerifiesTheProxyAndReachesAServerWithoutTls() throws Exception {
        Rig.Running server = rig.server(postgres.port, "--framing postgres");
        Program psql = psql(server, "sslmode=verify-full", "select current_setting('ssl'), repeat('x', 1000000)");
        assertThat(psql.awaitSuccess()).isEqualTo("off|" + "x".repeat(1_000_000) + "\n");
        assertThat(server.awaitLine("end=")).contains("tls=TLSv1.3", "end=clean");
    }

    @Test
    void psqlWithoutTlsIsToldWhy() throws Exception {
        Program psql = psql(rig.server(postgres.port, "--framing postgres"), "sslmode=disable", "select 1");
        assertThat(psql.awaitExit()).isNotZero();
        assertThat(psql.errors()).contains("FATAL:  this server requires TLS");
    }

    @Test
    void psqlShowsAClientCertificate() throws Exception {
        Rig.Running server = rig.server(postgres.port, "--framing postgres --cacert ca.pem");
        assertThat(psql(server, "sslmode=verify-full", "select 1").awaitExit()).isNotZero();

        Identity.CLIENT.writeCertificate(rig.directory.resolve("client.pem"));
        Files.setPosixFilePermissions(
                Identity.CLIENT.writeKey(rig.directory.resolve("client.key")), Set.of(PosixFilePermission.OWNER_READ));
        assertThat(psql(server, "sslmode=verify-full sslcert=client.pem sslkey=client.key", "select 1")
                        .awaitSuccess())
                .isEqualTo("1\n");
    }

    @Test
    void interruptCancelsAQuery() throws Exception {
        Program psql = psql(
                rig.server(postgres.port, "--framing postgres"),
                "sslmode=verify-full",
                "do $$ begin raise notice 'asleep'; perform pg_sleep(50); end $$");
        Await.until("the query runs", () -> psql.errors().contains("asleep"));
        rig.keep(Program.start(
                        rig.directory, "sh", "-c", "kill -INT " + psql.process().pid()))
                .awaitSuccess();
        assertThat(psql.awaitExit()).isNotZero();
        assertThat(psql.errors()).contains("canceling statement due to user request");
    }

    private Program psql(Rig.Running server, String options, String query) throws IOException {
        String connection = "host=localhost hostaddr=127.0.0.1 dbname=postgres sslrootcert=ca.pem user=" + Postgres.USER
                + " port=" + server.port() + " " + options;
        Map<String, String> environment = Map.of("PGPASSWORD", postgres.password, "LC_ALL", "C");
        return rig.keep(
                Program.start(rig.directory, environment, Peers.program("psql"), "-XAtw", "-c", query, connection));
    }
}
