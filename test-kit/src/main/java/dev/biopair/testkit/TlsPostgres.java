package dev.biopair.testkit;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.UserPrincipal;
import java.security.cert.CertificateEncodingException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** A real PostgreSQL on loopback, with {@link Identity#SERVER} for TLS. It lets the user postgres in with no password. */
public final class TlsPostgres implements AutoCloseable {
    /** PostgreSQL refuses to run as root. */
    private static final boolean ROOT = "root".equals(System.getProperty("user.name"));

    private final Path directory;
    private final int port = Ports.reserve();
    private final Program server;

    /** The directory may be given to another user. */
    public TlsPostgres(Path directory) throws IOException, InterruptedException, CertificateEncodingException {
        this.directory = directory;
        Identity.SERVER.writeCertificate(directory.resolve("postgres.pem"));
        Path key = Files.setPosixFilePermissions(
                Identity.SERVER.writeKey(directory.resolve("postgres-key.pem")),
                Set.of(PosixFilePermission.OWNER_READ));
        if (ROOT) {
            UserPrincipal nobody =
                    directory.getFileSystem().getUserPrincipalLookupService().lookupPrincipalByName("nobody");
            Files.setOwner(directory, nobody);
            Files.setOwner(key, nobody);
        }
        try (Program init = start("initdb", "-D data -U postgres -A trust --no-sync --no-locale")) {
            init.awaitSuccess();
        }
        server = start(
                "postgres",
                "-D data -F -l -h 127.0.0.1 --unix_socket_directories= --ssl_cert_file=../postgres.pem"
                        + " --ssl_key_file=../postgres-key.pem -p " + port);
        try {
            Await.until(
                    "PostgreSQL is ready",
                    () -> server.errors().contains("ready to accept")
                            || !server.process().isAlive());
            assertThat(server.process().isAlive()).as(server::errors).isTrue();
        } catch (AssertionError | InterruptedException e) {
            close();
            throw e;
        }
    }

    public int port() {
        return port;
    }

    private Program start(String program, String arguments) throws IOException {
        Path home = Path.of("/usr/lib/postgresql");
        Peers.require(Files.isDirectory(home), "postgresql is not installed");
        List<Object> command = new ArrayList<>();
        if (ROOT) {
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
        command.addAll(List.of(arguments.split(" ", -1)));
        return Program.start(directory, command.toArray());
    }

    /** Lets it end its own children, and free its shared memory. */
    @Override
    public void close() {
        server.process().destroy();
        server.process()
                .onExit()
                .completeOnTimeout(server.process(), 10, TimeUnit.SECONDS)
                .join();
        server.close();
    }
}
