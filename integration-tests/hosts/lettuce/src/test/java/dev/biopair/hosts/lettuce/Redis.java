package dev.biopair.hosts.lettuce;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.hosts.Host;
import dev.biopair.hosts.Pem;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Ports;
import dev.biopair.testkit.Program;
import java.nio.file.Files;
import java.nio.file.Path;

/** A redis-server on loopback that demands a client certificate and keeps nothing on disk. */
final class Redis implements AutoCloseable {
    final int port = Ports.reserve();
    private final Program program;

    Redis(Path directory, Identity identity) throws Exception {
        Pem pem = Pem.write(directory, "server", identity);
        Files.writeString(directory.resolve("redis.conf"), """
                bind %s
                port 0
                save ""
                tls-port %d
                tls-auth-clients yes
                tls-cert-file "%s"
                tls-key-file "%s"
                tls-ca-cert-file "%s"
                """.formatted(
                        Host.ADDRESS, port, pem.certificate(), pem.key(), pem.authority()));
        program = Program.start(directory, Peers.program("redis-server"), "redis.conf");
        try {
            Await.until(
                    "Redis listens",
                    () -> log().contains("Ready to accept")
                            || !program.process().isAlive());
            assertThat(log()).contains("Ready to accept");
        } catch (AssertionError | InterruptedException e) {
            close();
            throw e;
        }
    }

    String log() {
        return program.output() + program.errors();
    }

    @Override
    public void close() {
        program.close();
    }
}
