package dev.biopair.examples.demo;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Program;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs the demo's main in a JVM of its own, for its exit code. */
class DemoTest {
    private static final String PASSWORD = "throw-away";

    @TempDir
    Path directory;

    private Program startWith(Identity identity) throws Exception {
        KeyStore store = KeyStore.getInstance("PKCS12");
        store.load(null, null);
        store.setKeyEntry("demo", identity.key(), PASSWORD.toCharArray(), new Certificate[] {identity.certificate()});
        try (OutputStream file = Files.newOutputStream(directory.resolve("demo.p12"))) {
            store.store(file, PASSWORD.toCharArray());
        }
        return Program.start(
                directory,
                Program.JAVA,
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                Demo.class.getName(),
                "demo.p12",
                PASSWORD);
    }

    @Test
    void tracesTheExchange() throws Exception {
        try (Program demo = startWith(Identity.SERVER)) {
            List<String> trace = demo.awaitSuccess()
                    .lines()
                    .map(line -> line.replaceAll("\\d+ bytes", "N bytes").replaceAll(" +", " "))
                    .map(line -> line.replaceAll("TLS_\\w+", "CIPHER").replaceAll("Hello, .*", "Hello"))
                    .toList();

            assertThat(trace)
                    .containsSequence("client flush N bytes: ClientHello", "client want-read, all output flushed")
                    .containsSequence("server flush N bytes: ServerHello", "server want-read, all output flushed")
                    .containsSubsequence(
                            "client handshake done: TLSv1.3, CIPHER",
                            "server received \"Hello through a BIO pair!\"",
                            "client received \"Hello through a BIO pair!\"",
                            "server got close_notify",
                            "client got close_notify")
                    .contains("server closed cleanly", "client closed cleanly")
                    .hasSizeLessThan(45);
        }
    }

    @Test
    void failsWithTheCause() throws Exception {
        try (Program demo = startWith(Identity.CA.issue("other.example"))) {
            assertThat(demo.awaitExit()).isEqualTo(1);
            assertThat(demo.errors()).contains("The demo failed", "SSLHandshakeException", "localhost");
            assertThat(demo.output()).doesNotContain("handshake done", "cleanly");
        }
    }
}
