package dev.biopair.proxy.keys;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.proxy.Pki;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.proxy.report.SetupException;
import dev.biopair.testkit.Identity;
import java.io.OutputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.time.Duration;
import java.util.List;
import org.bouncycastle.asn1.nist.NISTObjectIdentifiers;
import org.bouncycastle.asn1.pkcs.PBKDF2Params;
import org.bouncycastle.asn1.pkcs.PBMAC1Params;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.pkcs.PKCS12PfxPduBuilder;
import org.bouncycastle.pkcs.bc.BcPKCS12PBMac1CalculatorBuilder;
import org.bouncycastle.pkcs.jcajce.JcaPKCS12SafeBagBuilder;
import org.bouncycastle.pkcs.jcajce.JcePKCSPBEOutputEncryptorBuilder;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Key files as OpenSSL and editors write them, made when the test runs. */
class KeyFilesTest extends RigTestBase {
    private static final Identity RSA = Identity.CA.issue("localhost", "RSA", 0);
    private static final AlgorithmIdentifier HMAC = new AlgorithmIdentifier(PKCSObjectIdentifiers.id_hmacWithSHA256);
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
            for (String password : List.of(PASSWORD, identity == RSA ? "pässwörd€" : "")) {
                write(identity, password);
                // OpenSSL's older PEM has no empty password.
                if (password.isEmpty() && conversion.startsWith("pkey")) {
                    continue;
                }
                rig.openssl(conversion + " -in key.pem -out converted");
                assertThat(load("cert.pem", "converted").chain()).containsExactly(identity.certificate());
            }
        }
    }

    @ParameterizedTest
    @CsvSource({
        "secret, ''",
        "secret, -legacy",
        "'', ''",
        "pässwörd€, ''",
        "'', -keypbe NONE -certpbe NONE",
        "'', -legacy",
        "secret, -keypbe AES-192-CBC -certpbe AES-192-CBC",
        "secret, -keypbe CAMELLIA-256-CBC -macalg sha512",
        "secret, -nomac"
    })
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
                "pkcs12 -export -nokeys -caname ca -in ca.pem -passout pass:secret",
                "pkcs12 -export -nokeys -in ca.pem -passout pass:"
            })
    void readsAuthorities(String conversion) throws Exception {
        rig.openssl(conversion + " -out converted");
        TlsFiles files =
                new TlsFiles(List.of(), List.of(), rig.file("converted"), List.of(), new Password(null, "secret"));
        assertThat(files.read(Snapshot.of(files.paths()), Purpose.SERVERS)
                        .trust()
                        .authorities())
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

    @ParameterizedTest
    @ValueSource(strings = {"CMS", "PKCS #7 SIGNED DATA"})
    void readsPkcs7UnderItsOtherLabels(String label) throws Exception {
        write(RSA, "");
        Files.writeString(
                rig.file("converted"),
                rig.openssl("crl2pkcs7 -nocrl -certfile cert.pem").replace(" PKCS7-", " " + label + "-"));
        assertThat(load("converted", "key.pem").chain()).containsExactly(RSA.certificate());
    }

    @Test
    void readsPkcs12WithPbmac1() throws Exception {
        write(RSA, "secret");
        PBKDF2Params derivation = new PBKDF2Params(new byte[16], 2048, 32, HMAC);
        PBMAC1Params mac = new PBMAC1Params(new AlgorithmIdentifier(PKCSObjectIdentifiers.id_PBKDF2, derivation), HMAC);
        // The OpenSSL of Debian 12 cannot write one.
        PKCS12PfxPduBuilder store = new PKCS12PfxPduBuilder()
                .addData(new JcaPKCS12SafeBagBuilder(RSA.certificate()).build())
                .addData(new JcaPKCS12SafeBagBuilder(
                                RSA.key(),
                                new JcePKCSPBEOutputEncryptorBuilder(NISTObjectIdentifiers.id_aes256_CBC)
                                        .setProvider(BouncyCastle.PROVIDER)
                                        .build("secret".toCharArray()))
                        .build());
        Files.write(
                rig.file("store"),
                store.build(new BcPKCS12PBMac1CalculatorBuilder(mac), "secret".toCharArray())
                        .getEncoded());
        assertThat(load("store", null).key()).isEqualTo(RSA.key());
    }

    @ParameterizedTest
    @ValueSource(strings = {"JKS", "PKCS12"})
    void storeGivesEveryPairOrSaysThatAKeyHasAnotherPassword(String type) throws Exception {
        write(RSA, "secret");
        KeyStore store = KeyStore.getInstance(type);
        store.load(null, null);
        store.setKeyEntry("first", RSA.key(), "secret".toCharArray(), new Certificate[] {RSA.certificate()});
        for (String password : List.of("secret", "other")) {
            store.setKeyEntry("second", Identity.CLIENT.key(), password.toCharArray(), new Certificate[] {
                Identity.CLIENT.certificate()
            });
            try (OutputStream out = Files.newOutputStream(rig.file(password))) {
                store.store(out, "secret".toCharArray());
            }
        }
        assertThat(read("secret", null).credentials())
                .extracting(Credentials::leaf)
                .containsExactlyInAnyOrder(RSA.certificate(), Identity.CLIENT.certificate());
        assertThatThrownBy(() -> load("other", null))
                .hasMessageContainingAll("the password opens", "other", "a password or a cipher of its own");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "pkey -traditional -camellia128",
                "pkcs8 -topk8 -v2 aes-128-ofb",
                "pkcs12 -export -certpbe aria-256-cbc -inkey key.pem"
            })
    void unknownCipherIsNotBlamedOnThePassword(String conversion) throws Exception {
        write(RSA, "secret");
        Pki.write(rig.file("both.pem"), RSA);
        rig.openssl(conversion + " -in both.pem -out converted -passout file:password.txt");
        assertThatThrownBy(() -> load("cert.pem", "converted"))
                .hasMessageContainingAll("converted", "cipher that is not supported");
    }

    @Test
    void usesAllThatTheFilesHoldOrSaysWhatIsLeftOut() throws Exception {
        write(RSA, "");
        Identity middle = Pki.authority("middle").signedBy(Identity.CA);
        Identity leaf = middle.issue("a.example");
        Pki.write(rig.certificate, leaf.certificate(), RSA);
        leaf.writeKey(rig.key);
        Files.writeString(
                rig.key,
                Files.readString(rig.key) + Files.readString(Pki.write(rig.file("middle.pem"), middle.certificate())));
        TlsFiles.Content content = read("cert.pem", "key.pem");
        assertThat(content.credentials())
                .extracting(Credentials::chain)
                .containsExactly(List.of(leaf.certificate(), middle.certificate()), List.of(RSA.certificate()));
        assertThat(content.leftOut()).isEmpty();

        Pki.write(
                rig.certificate,
                Identity.SERVER,
                middle.certificate(),
                RSA.key(),
                Pki.revocationList(middle, Duration.ofDays(1)));
        assertThat(read("cert.pem", null).leftOut())
                .singleElement()
                .asString()
                .contains("cert.pem", "CN=middle", "private key (RSA)", "X509 CRL");
    }

    @Test
    void intermediateIsSentThoughItsSignatureCannotBeChecked() throws Exception {
        write(RSA, "");
        rig.openssl("req -x509 -newkey rsa:1024 -nodes -subj /CN=middle -keyout middle-key.pem -out middle.pem");
        String leaf = rig.openssl(
                "req -x509 -config /dev/null -key key.pem -subj /CN=leaf -ripemd160 -CA middle.pem -CAkey middle-key.pem");
        Files.writeString(rig.certificate, leaf + Files.readString(rig.file("middle.pem")));
        assertThat(load("cert.pem", "key.pem").chain()).hasSize(2);
    }

    private void write(Identity identity, String password) throws Exception {
        identity.writeCertificate(rig.certificate);
        identity.writeKey(rig.key);
        Files.writeString(rig.file("password.txt"), password + "\n");
    }

    private Credentials load(String certificate, String key) throws SetupException {
        return read(certificate, key).credentials().get(0);
    }

    private TlsFiles.Content read(String certificate, String key) throws SetupException {
        TlsFiles files = new TlsFiles(
                List.of(rig.file(certificate)),
                key == null ? List.of() : List.of(rig.file(key)),
                null,
                List.of(),
                new Password(rig.file("password.txt"), ""));
        return files.read(Snapshot.of(files.paths()), Purpose.CLIENTS);
    }
}
