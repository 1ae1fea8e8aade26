package dev.biopair.proxy.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Ports;
import dev.biopair.testkit.Program;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** A real PostgreSQL without TLS, on loopback, whose one user has a SCRAM password. */
final class Postgres implements AutoCloseable {
    static final String USER = "tester";

    final String password = UUID.randomUUID().toString();
    final int port = Ports.reserve();
    private final Path home;
    private final Program server;

    /** Takes a directory of its own, since it may have to give it to another user. */
    Postgres(Path home) throws Exception {
        this.home = home;
        Files.writeString(home.resolve("password"), password);
        if (isRoot()) {
            var nobody = home.getFileSystem().getUserPrincipalLookupService().lookupPrincipalByName("nobody");
            Files.setOwner(home, nobody);
            Files.setOwner(home.resolve("password"), nobody);
        }
        try (Program init = run(
                "initdb",
                "-D",
                "data",
                "-U",
                USER,
                "-A",
                "scram-sha-256",
                "--pwfile=password",
                "--no-sync",
                "--no-locale")) {
            init.awaitSuccess();
        }
        server = run(
                "postgres",
                "-D",
                "data",
                "-h",
                "127.0.0.1",
                "-p",
                String.valueOf(port),
                "-k",
                "",
                "-F",
                "-c",
                "ssl=off");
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

    private Program run(String program, String... arguments) throws IOException {
        List<String> command = new ArrayList<>();
        if (isRoot()) {
            // PostgreSQL refuses to run as root.
            command.addAll(List.of(Peers.program("setpriv"), "--reuid=nobody", "--regid=65534", "--clear-groups"));
        }
        command.add(find(program));
        command.addAll(List.of(arguments));
        return Program.start(home, command.toArray());
    }

    private static boolean isRoot() {
        return System.getProperty("user.name").equals("root");
    }

    /** Debian keeps the server's programs off the PATH. */
    private static String find(String program) {
        return Stream.ofNullable(new File("/usr/lib/postgresql").listFiles())
                .flatMap(Stream::of)
                .map(version -> new File(version, "bin/" + program))
                .filter(File::canExecute)
                .map(File::toString)
                .max(Comparator.naturalOrder())
                .orElseGet(() -> Peers.program(program));
    }

    @Override
    public void close() throws InterruptedException {
        server.process().destroy();
        server.process().waitFor(10, TimeUnit.SECONDS);
        server.close();
    }
}
