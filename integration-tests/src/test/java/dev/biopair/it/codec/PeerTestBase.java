package dev.biopair.it.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.biopair.it.Loopback;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Program;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** A loopback network, and a directory that holds the authority's certificate. */
abstract class PeerTestBase {
    @RegisterExtension
    final Loopback loopback = new Loopback();

    @TempDir
    Path directory;

    Path authority;

    @BeforeEach
    void writeAuthority() throws Exception {
        authority = Identity.CA.writeCertificate(directory.resolve("ca.pem"));
    }

    /** Runs a program to its successful end, and returns its output. */
    String run(Map<String, String> environment, String input, Object... command) throws Exception {
        try (Program program = Program.start(directory, environment, command)) {
            program.stdin().write(input.getBytes(US_ASCII));
            return program.awaitSuccess();
        }
    }
}
