package dev.biopair.it.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.codec.StartTls;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Ports;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.ProgramTestBase;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.handler.codec.FixedLengthFrameDecoder;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.UserPrincipal;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The client's side of STARTTLS, against a real PostgreSQL. */
class PostgresServerTest extends ProgramTestBase {
    private static final String QUERY = "select 'protocol ' || version from pg_stat_ssl where pid = pg_backend_pid()";

    /** PostgreSQL refuses to run as root. */
    private final boolean root = "root".equals(System.getProperty("user.name"));

    private Program start(String program, String arguments) throws IOException {
        Path home = Path.of("/usr/lib/postgresql");
        Peers.require(Files.isDirectory(home), "postgresql is not installed");
        List<Object> command = new ArrayList<>();
        if (root) {
            command.addAll(List.of(Peers.program("setpriv"), "--reuid=nobody", "--regid=65534", "--clear-groups"));
        }
        try (Stream<Path> versions = Files.list(home)) {
            Optional<Path> found = versions.map(
                            version -> version.resolve("bin").resolve(program))
                    .filter(Files::isExecutable)
                    .max(Path::compareTo);
            Peers.require(found.isPresent(), "postgresql is not installed");
            command.add(found.orElseThrow());
        }
        command.addAll(List.of(arguments.split(" ")));
        return Program.start(directory, command.toArray());
    }

    private void createDatabase() throws Exception {
        writeServer(Identity.SERVER);
        Path key = Files.setPosixFilePermissions(
                directory.resolve("server-key.pem"), Set.of(PosixFilePermission.OWNER_READ));
        if (root) {
            UserPrincipal nobody =
                    directory.getFileSystem().getUserPrincipalLookupService().lookupPrincipalByName("nobody");
            Files.setOwner(directory, nobody);
            Files.setOwner(key, nobody);
        }
        try (Program init = start("initdb", "-D data -U postgres -A trust --no-sync --no-locale")) {
            init.awaitSuccess();
        }
    }

    @Test
    void ourClientUpgradesAndQueries() throws Exception {
        createDatabase();
        int port = Ports.reserve();
        try (Program server = start(
                "postgres",
                "-D data -F -l -h 127.0.0.1 --unix_socket_directories= --ssl_cert_file=../server.pem"
                        + " --ssl_key_file=../server-key.pem -p " + port)) {
            awaitOutput(server, "ready to accept");
            for (Tls tls : Tls.all()) {
                query(port, tls);
            }
            // Lets it end its own children, and free its shared memory.
            server.process().destroy();
            server.awaitExit();
        }
    }

    private void query(int port, Tls tls) throws InterruptedException {
        BioPairHandler handler =
                BioPairHandler.tlsClient(tls.client(), "localhost", port).build();
        Recorder app = new Recorder();
        app.onData = (ctx, answer) -> {
            app.onData = (later, bytes) -> {};
            StartTls.client(ctx, handler);
            ctx.write(message("", "\0\3\0\0user\0postgres\0\0"));
            ctx.write(message("Q", QUERY + "\0"));
            ctx.writeAndFlush(message("X", ""));
        };
        Channel channel =
                loopback.connect(port, socket -> socket.pipeline().addLast(new FixedLengthFrameDecoder(1), app));
        channel.writeAndFlush(Unpooled.wrappedBuffer(HexFormat.of().parseHex("0000000804d2162f")));
        Await.until("the server ends the session", () -> app.events.contains(Recorder.INACTIVE));
        assertThat(app.errors).as("%s", tls).isEmpty();
        assertThat(app.text()).startsWith("S").contains("protocol " + tls.protocol());
    }

    private static ByteBuf message(String type, String body) {
        return Unpooled.buffer()
                .writeBytes(type.getBytes(US_ASCII))
                .writeInt(4 + body.length())
                .writeBytes(body.getBytes(US_ASCII));
    }
}
