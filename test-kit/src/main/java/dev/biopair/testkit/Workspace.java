package dev.biopair.testkit;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.CertificateEncodingException;
import java.util.stream.Stream;

/** A directory for outside programs, with ca.pem and, on request, payload.bin. */
public record Workspace(Path directory) {
    public static final byte[] PAYLOAD = Payloads.random(8 << 20, 8);
    public static final String PAYLOAD_HASH = Payloads.sha256(PAYLOAD);

    public static Workspace in(Path directory) throws IOException, CertificateEncodingException {
        Identity.CA.writeCertificate(directory.resolve("ca.pem"));
        return new Workspace(directory);
    }

    public Workspace withPayload() throws IOException {
        Files.write(directory.resolve("payload.bin"), PAYLOAD);
        return this;
    }

    /** The path of a script that lies beside a test class. */
    public static Path script(Class<?> test, String name) throws URISyntaxException {
        return Path.of(test.getResource(name).toURI());
    }

    /** The hash of a program's binary output. */
    public static String hash(String output) {
        return Payloads.sha256(output.getBytes(ISO_8859_1));
    }

    public Program start(String program, Object... arguments) throws IOException {
        return Program.start(
                directory,
                Stream.concat(Stream.of(Peers.program(program)), Stream.of(arguments))
                        .toArray());
    }

    /** Runs a program to its successful end, and returns its output. */
    public String run(String program, Object... arguments) throws IOException, InterruptedException {
        try (Program started = start(program, arguments)) {
            return started.awaitSuccess();
        }
    }

    /** Posts payload.bin with curl, and returns the body of the answer. */
    public String post(int port, String httpVersion) throws IOException, InterruptedException {
        String options = "--disable --silent --show-error --fail --noproxy * --cacert ca.pem --header Expect: "
                + "--data-binary @payload.bin --http" + httpVersion + " https://" + Loopback.HOST + ":" + port;
        return run("curl", (Object[]) options.split(" "));
    }
}
