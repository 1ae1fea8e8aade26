package dev.biopair.testkit;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** For tests with outside programs: a loopback network, and a directory that holds the authority's certificate. */
@SuppressWarnings("NullAway.Init") // JUnit sets the fields.
public abstract class ProgramTestBase {
    @RegisterExtension
    protected final Loopback loopback = new Loopback();

    @TempDir
    protected Path directory;

    protected Path authority;

    @BeforeEach
    protected void writeAuthority() throws Exception {
        authority = Identity.CA.writeCertificate(directory.resolve("ca.pem"));
    }

    /** Starts a script that lies beside the tests, with the identity's certificate and key as its first arguments. */
    protected Program startScript(String interpreter, String script, Identity identity, Object... more)
            throws Exception {
        writeServer(identity);
        Stream<Object> command =
                Stream.of(interpreter, Workspace.script(getClass(), script), "server.pem", "server-key.pem");
        return Program.start(directory, Stream.concat(command, Stream.of(more)).toArray());
    }

    protected void writeServer(Identity identity) throws Exception {
        identity.writeCertificate(directory.resolve("server.pem"));
        identity.writeKey(directory.resolve("server-key.pem"));
    }

    /** Waits for a server's first line, which is its port. */
    protected static int portOf(Program server) throws InterruptedException {
        awaitOutput(server, "\n");
        return Integer.parseInt(server.output().lines().findFirst().orElseThrow());
    }

    protected static void awaitOutput(Program program, String words) throws InterruptedException {
        Supplier<String> all = () -> program.output() + program.errors();
        Await.until(
                "it prints " + words,
                () -> all.get().contains(words) || !program.process().isAlive());
        assertThat(program.process().isAlive()).as(all).isTrue();
    }

    /** Runs a program to its successful end, and returns its output. */
    protected String run(Map<String, String> environment, String input, Object... command) throws Exception {
        try (Program program = Program.start(directory, environment, command)) {
            program.stdin().write(input.getBytes(US_ASCII));
            return program.awaitSuccess();
        }
    }
}
