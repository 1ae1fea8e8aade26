package dev.biopair.proxy.keys;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.proxy.Pki;
import dev.biopair.testkit.Identity;
import java.io.OutputStream;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.security.KeyStore;
import java.security.cert.X509CRL;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.stream.Stream;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.CertificatePolicies;
import org.bouncycastle.asn1.x509.ExtendedKeyUsage;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralSubtree;
import org.bouncycastle.asn1.x509.KeyPurposeId;
import org.bouncycastle.asn1.x509.KeyUsage;
import org.bouncycastle.asn1.x509.NameConstraints;
import org.bouncycastle.asn1.x509.PolicyConstraints;
import org.bouncycastle.asn1.x509.PolicyInformation;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What a trust file restricts. Where OpenSSL can read the file, it must reach the same verdict. */
class TrustTest extends TrustTestBase {
    @ParameterizedTest
    @CsvSource({
        "-addreject clientAuth, false",
        "-addreject anyExtendedKeyUsage, false",
        "-addtrust serverAuth, false",
        "-addtrust clientAuth -addreject clientAuth, false",
        "-addreject serverAuth -addtrust clientAuth, true",
        "-addtrust anyExtendedKeyUsage, true",
        "-setalias name, true"
    })
    void trustSettingsAreHonouredInPemAndDer(String settings, boolean trusted) throws Exception {
        String pem = rig.openssl("x509 -in ca.pem -trustout " + settings);
        byte[] der = Base64.getMimeDecoder().decode(pem.replaceAll("-----.*-----", ""));
        for (byte[] form : List.of(der, pem.getBytes(US_ASCII))) {
            Files.write(rig.file("trust.pem"), form);
            if (trusted) {
                assertThat(refusal(Identity.CLIENT)).isNull();
            } else {
                assertThatThrownBy(() -> refusal(Identity.CLIENT)).hasMessageContaining("reject every authority");
            }
        }
        assertThat(openSslAccepts("", Identity.CLIENT)).isEqualTo(trusted);
    }

    @Test
    void rejectedIntermediateIsRefusedThoughItsRootIsTrusted() throws Exception {
        Identity middle = Pki.authority("middle").signedBy(Identity.CA);
        Pki.write(rig.file("middle.pem"), middle.certificate());
        String rejected = rig.openssl("x509 -in middle.pem -trustout -addreject clientAuth");
        Files.writeString(rig.file("trust.pem"), Files.readString(rig.authority) + rejected);
        assertThat(refusal(middle.issue("client"), middle)).contains("CN=middle", "not trusted for TLS clients");
        assertThat(refusal(Identity.CLIENT)).isNull();
        assertThat(trust().warnings(Instant.now())).singleElement().asString().contains("CN=middle");
    }

    static Stream<Arguments> restrictedRoots() throws Exception {
        GeneralSubtree[] others = {new GeneralSubtree(new GeneralName(GeneralName.dNSName, "other.example"))};
        return Stream.of(
                Arguments.of(Pki.authority("root"), null),
                Arguments.of(Pki.authority("root").expired(), "has expired"),
                Arguments.of(Pki.authority("root").validFrom(Instant.now().plus(DAY)), "not valid yet"),
                Arguments.of(root(Extension.nameConstraints, new NameConstraints(others, null)), "permitted"),
                Arguments.of(root(Extension.nameConstraints, new NameConstraints(null, others)), null),
                Arguments.of(root(Extension.basicConstraints, new BasicConstraints(0)), "path length"),
                Arguments.of(root(Extension.basicConstraints, new BasicConstraints(1)), null),
                Arguments.of(root(Extension.basicConstraints, new BasicConstraints(false)), "Not a CA"),
                Arguments.of(root(Extension.keyUsage, new KeyUsage(KeyUsage.cRLSign)), "key signing"),
                Arguments.of(
                        root(Extension.extendedKeyUsage, new ExtendedKeyUsage(KeyPurposeId.id_kp_serverAuth)),
                        "not trusted for"),
                Arguments.of(root(Extension.biometricInfo, new BasicConstraints(0)), "critical extension"));
    }

    @ParameterizedTest
    @MethodSource("restrictedRoots")
    void rootsOwnRestrictionsHoldWhetherOrNotTheIntermediateIsListed(Pki draft, String cause) throws Exception {
        Identity root = draft.selfSigned();
        Identity middle = Pki.authority("middle").signedBy(root);
        Identity client = middle.issue("client.example");
        for (boolean listed : List.of(true, false)) {
            Pki.write(rig.file("trust.pem"), root.certificate(), (listed ? middle : root).certificate());
            String refusal = refusal(client, middle);
            assertThat(refusal == null).isEqualTo(cause == null);
            assertThat(refusal + " " + trust().warnings(Instant.now())).contains(String.valueOf(cause));
        }
        assertThat(openSslAccepts("", client, middle)).isEqualTo(cause == null);
    }

    @Test
    void renewedRootServesBesideItsExpiredCopy() throws Exception {
        Identity old = Pki.authority("root").expired().selfSigned();
        Identity renewed = Pki.authority("root").keyOf(old).selfSigned();
        Pki.write(rig.file("trust.pem"), old.certificate(), renewed.certificate());
        assertThat(refusal(old.issue("client"))).isNull();
    }

    @Test
    void pinnedCertificateStillExpires() throws Exception {
        Identity expired = Pki.host("old").expired().selfSigned();
        Identity valid = Pki.host("new").selfSigned();
        Pki.write(rig.file("trust.pem"), expired.certificate(), valid.certificate());
        assertThat(refusal(expired)).contains("has expired");
        assertThat(refusal(valid)).isNull();
    }

    @ParameterizedTest
    @ValueSource(strings = {"pem", "der", "pkcs7", "directory"})
    void crlAmongTheAuthoritiesIsEnforced(String form) throws Exception {
        X509CRL list = Pki.revocationList(Identity.CA, DAY, Identity.CLIENT);
        Path trust = rig.file("trust.pem");
        Pki.write(rig.file("crl.pem"), list);
        switch (form) {
            case "pem" -> Pki.write(trust, Identity.CA.certificate(), list);
            case "der" ->
                Files.write(
                        Files.write(trust, Identity.CA.certificate().getEncoded()),
                        list.getEncoded(),
                        StandardOpenOption.APPEND);
            case "pkcs7" -> rig.openssl("crl2pkcs7 -in crl.pem -certfile ca.pem -out trust.pem");
            default -> {
                Files.createDirectories(trust.resolve("java"));
                Files.writeString(trust.resolve("README"), "0ur authorities");
                Files.createSymbolicLink(trust.resolve("gone.0"), rig.file("nothing"));
                Files.createSymbolicLink(trust.resolve("root.0"), rig.authority);
                Files.write(trust.resolve("root.r0"), list.getEncoded());
            }
        }
        assertThat(refusal(Identity.CLIENT)).contains("CN=client", "revoked");
        assertThat(refusal(Identity.SERVER)).isNull();
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void revokedIntermediateTakesItsClientsWithIt(boolean listed) throws Exception {
        Identity middle = Pki.authority("middle").signedBy(Identity.CA);
        Pki.write(
                rig.file("trust.pem"),
                Identity.CA.certificate(),
                (listed ? middle : Identity.CA).certificate(),
                Pki.revocationList(Identity.CA, DAY, middle));
        assertThat(refusal(middle.issue("client"), middle)).contains("CN=middle", "revoked");
    }

    @Test
    void staleCrlRefusesItsAuthoritysClients() throws Exception {
        Pki.write(rig.file("trust.pem"), Identity.CA.certificate(), Pki.revocationList(Identity.CA, DAY.negated()));
        assertThat(refusal(Identity.CLIENT)).contains("the CRL of", "has expired");
        assertThat(trust().warnings(Instant.now())).hasSize(1);
        assertThat(openSslAccepts("-crl_check", Identity.CLIENT)).isFalse();
    }

    @Test
    void restrictionThatCannotBeReadLetsNobodyIn() throws Exception {
        Identity impostor = Identity.authority("bio-pair test CA");
        Path file = Pki.write(rig.file("trust.pem"), Identity.CA.certificate(), Pki.revocationList(impostor, DAY));
        assertThat(refusal(Identity.CLIENT)).contains("is not signed by its issuer's key");
        String pem = Files.readString(file);
        Files.writeString(file, pem.replace("-----BEGIN X509 CRL", "BEGIN X509 CRL"));
        assertThatThrownBy(this::trust).hasMessageContaining("no BEGIN line");
        Files.writeString(file, pem.replace("BEGIN X509 CRL-----\n", "BEGIN X509 CRL-----\nAAAA"));
        assertThatThrownBy(this::trust).hasMessageContaining("damaged CRL");
        Files.writeString(file, "[p11-kit-object-v1]\nx-distrusted: true\n" + Files.readString(rig.authority));
        assertThatThrownBy(this::trust).hasMessageContaining("p11-kit");
    }

    @Test
    void authorityThatIsCommentedOutIsNotTrusted() throws Exception {
        Identity other = Identity.authority("other");
        String kept = Files.readString(Pki.write(rig.file("trust.pem"), other.certificate()));
        Files.writeString(rig.file("trust.pem"), Files.readString(rig.authority).replaceAll("(?m)^", "# ") + kept);
        assertThat(trust().authorities()).containsExactly(other.certificate());
    }

    @ParameterizedTest
    @CsvSource({"JKS, not known", "JCEKS, not known", "PKCS12, changeit"})
    void storeOfAuthoritiesNeedsNoPassword(String type, String password) throws Exception {
        KeyStore store = KeyStore.getInstance(type);
        store.load(null, null);
        store.setCertificateEntry("root", Identity.CA.certificate());
        try (OutputStream out = Files.newOutputStream(rig.file("trust.pem"))) {
            store.store(out, password.toCharArray());
        }
        assertThat(trust().authorities()).containsExactly(Identity.CA.certificate());
    }

    @Test
    void readsTheJdksOwnStore() throws Exception {
        Files.copy(Path.of(System.getProperty("java.home"), "lib/security/cacerts"), rig.file("trust.pem"));
        assertThat(trust().authorities())
                .containsExactlyInAnyOrderElementsOf(
                        List.of(TlsFiles.systemManager().getAcceptedIssuers()));
    }

    @ParameterizedTest
    @CsvSource({"alice, true", "db.example.test, true", "db.other.test, false"})
    void onlyALeafsCommonNameWithADotIsTakenForADnsName(String name, boolean accepted) throws Exception {
        Identity root = constrainedRoot();
        Identity middle = Pki.authority("corp-PKI01-CA").signedBy(root);
        Identity leaf = Pki.leaf("CN=" + name).signedBy(middle);
        assertThat(refusal(leaf, middle) == null)
                .isEqualTo(openSslAccepts("", leaf, middle))
                .isEqualTo(accepted);
    }

    @ParameterizedTest
    @CsvSource({"redis, redis", "*.other.test, db.other.test"})
    void commonNameThatStandsForTheHostIsConstrained(String name, String host) throws Exception {
        X509Certificate[] chain = {
            Pki.leaf("CN=" + name).signedBy(constrainedRoot()).certificate()
        };
        assertThatThrownBy(() -> trust(Purpose.SERVERS).check(chain, host, Instant.now()))
                .hasMessageContaining("name constraints");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            -newkey ec -pkeyopt ec_paramgen_curve:brainpoolP256r1 -addext basicConstraints=CA:true | -sha256 |
            -newkey rsa:1024 -md5  | -sha1   |
            -newkey rsa:1024       | -md5    | too weak
            -newkey ec -pkeyopt ec_paramgen_curve:P-192 | -sha256 | too weak
            -newkey rsa:512        | -sha256 | too weak
            """)
    void oldAndRareRootsServeUnlessTheyAreWeak(String root, String digest, String cause) throws Exception {
        rig.openssl("req -x509 -config /dev/null -nodes -subj /CN=root -keyout root-key.pem -out trust.pem " + root);
        rig.openssl(
                "req -x509 -config /dev/null -key key.pem -subj /CN=leaf -CA trust.pem -CAkey root-key.pem -out leaf.pem "
                        + digest);
        List<X509Certificate> chain =
                new KeyFile(rig.file("leaf.pem"), Files.readAllBytes(rig.file("leaf.pem")), "").certificates();
        assertThat(String.valueOf(refusal(Purpose.CLIENTS, chain))).contains(String.valueOf(cause));
    }

    @Test
    void differsFromOpenSslAsTheManualSays() throws Exception {
        Identity root = Pki.authority("root").selfSigned();
        Identity middle = Pki.authority("middle").signedBy(root);
        Identity leaf = middle.issue("client");
        Pki.write(rig.file("trust.pem"), middle.certificate());
        assertOnlyWeAccept(leaf);

        Pki.write(rig.file("trust.pem"), root.certificate());
        assertOnlyWeAccept(Pki.leaf("CN=any")
                .with(Extension.extendedKeyUsage, new ExtendedKeyUsage(KeyPurposeId.anyExtendedKeyUsage))
                .signedBy(root));
        assertOnlyWeAccept(leaf, Pki.named(middle).keyOf(middle).signedBy(Identity.CA), middle);

        Identity strict = Pki.authority("strict")
                .with(Extension.policyConstraints, new PolicyConstraints(BigInteger.ZERO, null))
                .signedBy(root);
        assertThat(refusal(strict.issue("client"), strict)).contains("policy");
        assertThat(openSslAccepts("", strict.issue("client"), strict)).isTrue();
    }

    @Test
    void requiredPolicyIsMetUnderARootThatNamesNone() throws Exception {
        CertificatePolicies policy =
                new CertificatePolicies(new PolicyInformation(new ASN1ObjectIdentifier("2.999.1")));
        Identity strict = Pki.authority("strict")
                .with(Extension.certificatePolicies, policy)
                .with(Extension.policyConstraints, new PolicyConstraints(BigInteger.ZERO, null))
                .signedBy(Identity.CA);
        Pki.write(rig.file("trust.pem"), Identity.CA.certificate());
        assertThat(refusal(
                        Pki.leaf("CN=x")
                                .with(Extension.certificatePolicies, policy)
                                .signedBy(strict),
                        strict))
                .isNull();
    }

    @Test
    void searchForAPathIsLimited() throws Exception {
        Pki.write(rig.file("trust.pem"), Identity.CA.certificate());
        List<Identity> chain = new ArrayList<>(List.of(Identity.authority("stranger")));
        for (int level = 0; level < 10; level++) {
            Identity issuer = chain.get(0);
            Identity link = Pki.authority("level " + level).signedBy(issuer);
            for (int copy = 0; copy < 5; copy++) {
                chain.add(0, Pki.named(link).keyOf(link).signedBy(issuer));
            }
        }
        assertThat(refusal(chain.toArray(Identity[]::new))).contains("no certification path");
    }

    private void assertOnlyWeAccept(Identity... chain) throws Exception {
        assertThat(refusal(chain)).isNull();
        assertThat(openSslAccepts("", chain)).isFalse();
    }

    private Identity constrainedRoot() throws Exception {
        GeneralSubtree[] domain = {new GeneralSubtree(new GeneralName(GeneralName.dNSName, "example.test"))};
        Identity root = root(Extension.nameConstraints, new NameConstraints(domain, null))
                .selfSigned();
        Pki.write(rig.file("trust.pem"), root.certificate());
        return root;
    }

    private static Pki root(ASN1ObjectIdentifier extension, ASN1Encodable value) throws Exception {
        return Pki.authority("root").with(extension, value);
    }
}
