package dev.biopair.proxy.keys;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.proxy.report.SetupException;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Peers;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Tls;
import java.io.OutputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Key files as OpenSSL and editors write them, made when the test runs. */
class KeyFilesTest extends RigTestBase {
    private static final Identity RSA = Identity.CA.issue("localhost", "RSA", 0);
    private static final String PASSWORD = " pass word ";

    @ParameterizedTest
    @ValueSource(
            strings = {
                "pkey -traditional",
                "pkey -outform DER",
                "pkey -text",
                "pkey -traditional -aes256 -passout file:password.txt",
                "pkey -traditional -des3 -passout file:password.txt",
                "pkcs8 -topk8 -nocrypt -outform DER",
                "pkcs8 -topk8 -passout file:password.txt",
                "pkcs8 -topk8 -outform DER -passout file:password.txt",
                "pkcs8 -topk8 -v2 des3 -passout file:password.txt",
                "pkcs8 -topk8 -v1 PBE-SHA1-3DES -passout file:password.txt",
                "pkcs8 -topk8 -scrypt -passout file:password.txt"
            })
    void readsKeys(String conversion) throws Exception {
        for (Identity identity : List.of(Identity.SERVER, RSA)) {
            for (String password : List.of(PASSWORD, "pässwörd€")) {
                write(identity, password);
                openssl(conversion + " -in key.pem -out converted");
                assertThat(load("cert.pem", "converted").chain()).containsExactly(identity.certificate());
            }
        }
    }

    @ParameterizedTest
    @CsvSource({"secret, ''", "secret, -legacy", "'', ''", "pässwörd€, ''", "'', -keypbe NONE -certpbe NONE"})
    void readsPkcs12(String password, String options) throws Exception {
        write(RSA, password);
        openssl("pkcs12 -export -in cert.pem -inkey key.pem -certfile ca.pem -out store -passout file:password.txt "
                + options);
        assertThat(load("store", null).chain()).containsExactly(RSA.certificate(), Identity.CA.certificate());
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "x509 -in ca.pem -outform DER",
                "x509 -in ca.pem -text",
                "x509 -in ca.pem -trustout -addtrust serverAuth",
                "crl2pkcs7 -nocrl -certfile ca.pem",
                "crl2pkcs7 -nocrl -certfile ca.pem -outform DER",
                "pkcs12 -export -nokeys -caname ca -in ca.pem -passout pass:secret"
            })
    void readsAuthorities(String conversion) throws Exception {
        openssl(conversion + " -out converted");
        TlsFiles files = new TlsFiles(List.of(), List.of(), file("converted"), List.of(), new Password(null, "secret"));
        assertThat(files.trust(Snapshot.of(files.paths()), Purpose.SERVERS).authorities()).containsExactly(Identity.CA.certificate());
    }

    @ParameterizedTest
    @CsvSource({
        "UTF-8, true",
        "UTF-16LE, true",
        "UTF-16BE, true",
        "UTF-16LE, false",
        "UTF-32LE, true",
        "windows-1252, false"
    })
    void readsOneWindowsFileWithTextAroundBlocksInAnyOrder(Charset charset, boolean marked) throws Exception {
        write(RSA, PASSWORD);
        openssl("pkey -traditional -aes128 -passout file:password.txt -in key.pem -out converted");
        String mark = marked ? "\ufeff" : "";
        String text = mark + Files.readString(rig.authority) + "Schlüssel:\n"
                + Files.readString(file("converted")).indent(2) + mark + Files.readString(rig.certificate) + "the end";
        Files.writeString(file("all"), text.replace("\n", "\r\n"), charset);
        Files.writeString(file("password.txt"), mark + PASSWORD + "\r\n", charset);
        assertThat(load("all", null).chain()).containsExactly(RSA.certificate(), Identity.CA.certificate());
    }

    @ParameterizedTest
    @ValueSource(strings = {" ", "\\n", "\r", "\n\n"})
    void readsPemWhoseLineEndsWereChanged(String lineEnd) throws Exception {
        write(RSA, "");
        Files.writeString(rig.key, Files.readString(rig.key).replace("\n", lineEnd));
        assertThat(load("cert.pem", "key.pem").key()).isEqualTo(RSA.key());
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "pkcs8 -topk8 -in key.pem",
                "pkey -traditional -aes256 -in key.pem",
                "pkcs12 -export -in cert.pem -inkey key.pem"
            })
    void wrongAndMissingPasswordsAreToldApart(String conversion) throws Exception {
        write(RSA, PASSWORD);
        openssl(conversion + " -out converted -passout file:password.txt");
        Files.writeString(file("password.txt"), "other");
        assertThatThrownBy(() -> load("cert.pem", "converted")).hasMessageContaining("the password is wrong");
        Files.writeString(file("password.txt"), "");
        assertThatThrownBy(() -> load("cert.pem", "converted")).hasMessageContaining("is encrypted; give its password");
    }

    @ParameterizedTest
    @CsvSource({
        "'', is empty",
        "hello, holds no key or certificate",
        "-----BEGIN PRIVATE KEY-----AAAA, no END line",
        "-----BEGIN PRIVATE KEY-----AAAA-----END PRIVATE KEY-----, damaged",
        "-----BEGIN PUBLIC KEY-----AAAA-----END PUBLIC KEY-----, (found: PUBLIC KEY)"
    })
    void namesWhatIsWrongWithAKeyFile(String content, String cause) throws Exception {
        write(RSA, "");
        Files.writeString(rig.key, content);
        assertThatThrownBy(() -> load("cert.pem", "key.pem"))
                .isInstanceOf(SetupException.class)
                .hasMessageContainingAll("key.pem", cause);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "ecparam -genkey -name secp384r1",
                "ecparam -genkey -name secp521r1",
                "genrsa -traditional",
                "genpkey -algorithm ed25519",
                "genpkey -algorithm RSA-PSS"
            })
    void servesEachKindOfKey(String generation) throws Exception {
        openssl(generation + " -out key.pem");
        openssl(
                "req -x509 -config /dev/null -key key.pem -subj /CN=localhost -addext subjectAltName=DNS:localhost -CA ca.pem -CAkey "
                        + Identity.CA.writeKey(file("ca-key.pem")).getFileName() + " -out cert.pem");
        Rig.send(rig.tls(rig.connect(rig.server("").port()), Tls.V13), "hello");
        Rig.expect(rig.accept(), "hello");
    }

    @Test
    void passwordFileMayEndInSpacesButNotBeInACodePage() throws Exception {
        write(RSA, "sécret");
        openssl("pkcs8 -topk8 -in key.pem -out converted -passout file:password.txt");
        Files.writeString(file("password.txt"), "sécret \r\n");
        assertThat(load("cert.pem", "converted").key()).isEqualTo(RSA.key());
        Files.writeString(file("password.txt"), "sécret", ISO_8859_1);
        assertThatThrownBy(() -> load("cert.pem", "converted")).hasMessageContaining("password.txt is not UTF-8");
    }

    @Test
    void readsAJavaKeyStore() throws Exception {
        write(RSA, PASSWORD);
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        store.setKeyEntry("ours", RSA.key(), PASSWORD.toCharArray(), new Certificate[] {RSA.certificate()});
        try (OutputStream out = Files.newOutputStream(file("store"))) {
            store.store(out, PASSWORD.toCharArray());
        }
        assertThat(load("store", null).key()).isEqualTo(RSA.key());
    }

    private void write(Identity identity, String password) throws Exception {
        identity.writeCertificate(rig.certificate);
        identity.writeKey(rig.key);
        Files.writeString(file("password.txt"), password + "\n");
    }

    private Credentials load(String certificate, String key) throws SetupException {
        TlsFiles files = new TlsFiles(
                List.of(file(certificate)), key == null ? List.of() : List.of(file(key)), null, List.of(), new Password(file("password.txt"), ""));
        return files.credentials(Snapshot.of(files.paths())).get(0);
    }

    private Path file(String name) {
        return rig.directory.resolve(name);
    }

    private void openssl(String arguments) throws Exception {
        Object[] command = Stream.concat(Stream.of(Peers.program("openssl")), Stream.of(arguments.split(" ")))
                .toArray();
        try (Program program = Program.start(rig.directory, command)) {
            program.awaitSuccess();
        }
    }
}
