package dev.biopair.proxy.keys;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.proxy.RigTestBase;
import dev.biopair.proxy.report.SetupException;
import dev.biopair.testkit.Identity;
import java.io.OutputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.util.List;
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
                rig.openssl(conversion + " -in key.pem -out converted");
                assertThat(load("cert.pem", "converted").chain()).containsExactly(identity.certificate());
            }
        }
    }

    @ParameterizedTest
    @CsvSource({"secret, ''", "secret, -legacy", "'', ''", "pässwörd€, ''", "'', -keypbe NONE -certpbe NONE"})
    void readsPkcs12(String password, String options) throws Exception {
        write(RSA, password);
        rig.openssl("pkcs12 -export -in cert.pem -inkey key.pem -certfile ca.pem -out store -passout file:password.txt "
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
        rig.openssl(conversion + " -out converted");
        TlsFiles files =
                new TlsFiles(List.of(), List.of(), rig.file("converted"), List.of(), new Password(null, "secret"));
        assertThat(files.trust(Snapshot.of(files.paths()), Purpose.SERVERS).authorities())
                .containsExactly(Identity.CA.certificate());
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
        rig.openssl("pkey -traditional -aes128 -passout file:password.txt -in key.pem -out converted");
        String mark = marked ? "\ufeff" : "";
        String text = mark + Files.readString(rig.authority) + "Schlüssel:\n"
                + Files.readString(rig.file("converted")).indent(2) + mark + Files.readString(rig.certificate)
                + "the end";
        Files.writeString(rig.file("all"), text.replace("\n", "\r\n"), charset);
        Files.writeString(rig.file("password.txt"), mark + PASSWORD + "\r\n", charset);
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
        rig.openssl(conversion + " -out converted -passout file:password.txt");
        Files.writeString(rig.file("password.txt"), "other");
        assertThatThrownBy(() -> load("cert.pem", "converted")).hasMessageContaining("the password is wrong");
        Files.writeString(rig.file("password.txt"), "");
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
                "genpkey -algorithm RSA-PSS",
                "genpkey -algorithm RSA-PSS -pkeyopt rsa_pss_keygen_md:sha256 -pkeyopt rsa_pss_keygen_mgf1_md:sha256 -pkeyopt rsa_pss_keygen_saltlen:32",
                "genpkey -algorithm RSA-PSS -pkeyopt rsa_pss_keygen_md:sha384 -pkeyopt rsa_pss_keygen_mgf1_md:sha384"
            })
    void servesEachKindOfKey(String generation) throws Exception {
        rig.openssl(generation + " -out key.pem");
        rig.openssl(
                "req -x509 -config /dev/null -key key.pem -subj /CN=localhost -addext subjectAltName=DNS:localhost -CA ca.pem -CAkey "
                        + Identity.CA.writeKey(rig.file("ca-key.pem")).getFileName() + " -out cert.pem");
        rig.exchange(rig.server(""), "-CAfile ca.pem -verify_return_error");
    }

    @Test
    void passwordFileMayEndInSpacesButNotBeInACodePage() throws Exception {
        write(RSA, "sécret");
        rig.openssl("pkcs8 -topk8 -in key.pem -out converted -passout file:password.txt");
        Files.writeString(rig.file("password.txt"), "sécret \r\n");
        assertThat(load("cert.pem", "converted").key()).isEqualTo(RSA.key());
        Files.writeString(rig.file("password.txt"), "sécret", ISO_8859_1);
        assertThatThrownBy(() -> load("cert.pem", "converted")).hasMessageContaining("password.txt is not UTF-8");
    }

    @Test
    void readsAJavaKeyStore() throws Exception {
        write(RSA, PASSWORD);
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        store.setKeyEntry("ours", RSA.key(), PASSWORD.toCharArray(), new Certificate[] {RSA.certificate()});
        try (OutputStream out = Files.newOutputStream(rig.file("store"))) {
            store.store(out, PASSWORD.toCharArray());
        }
        assertThat(load("store", null).key()).isEqualTo(RSA.key());
    }

    private void write(Identity identity, String password) throws Exception {
        identity.writeCertificate(rig.certificate);
        identity.writeKey(rig.key);
        Files.writeString(rig.file("password.txt"), password + "\n");
    }

    private Credentials load(String certificate, String key) throws SetupException {
        TlsFiles files = new TlsFiles(
                List.of(rig.file(certificate)),
                key == null ? List.of() : List.of(rig.file(key)),
                null,
                List.of(),
                new Password(rig.file("password.txt"), ""));
        return files.credentials(Snapshot.of(files.paths())).get(0);
    }
}
