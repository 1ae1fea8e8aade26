package dev.biopair.proxy.keys;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Pki;
import dev.biopair.testkit.Identity;
import org.bouncycastle.asn1.x509.GeneralName;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class HostNameTest {
    @ParameterizedTest
    @CsvSource({
        "x, DB.example.test, db.Example.test., true",
        "x, *.example.test, a.example.test, true",
        "x, *.example.test, a.b.example.test, false",
        "x, *.example.test, example.test, false",
        "x, *.example.test, a.exampleXtest, false",
        "x, db*.example.test, db1.example.test, true",
        "x, a.*.test, a.b.test, false",
        "x, *, db, false",
        "x, *., db, false",
        "x, 127.0.0.1, 127.0.0.1, false",
        "127.0.0.1, , 127.0.0.1, false",
        "db, , db, true",
        "db, other, db, false"
    })
    void dnsNamesGoBeforeTheCommonNameAndStandForNoAddress(String common, String dns, String host, boolean matches)
            throws Exception {
        Pki leaf = Pki.leaf("CN=" + common);
        assertThat(Certificates.isFor(
                        (dns == null ? leaf : leaf.dns(dns)).selfSigned().certificate(), host))
                .isEqualTo(matches);
    }

    @ParameterizedTest
    @CsvSource({"0:0::1, true", "::2, false", "127.0.0.1, false"})
    void addressesAreComparedByValue(String host, boolean matches) throws Exception {
        Identity leaf = Pki.leaf("CN=x")
                .name(new GeneralName(GeneralName.iPAddress, "::1"))
                .selfSigned();
        assertThat(Certificates.isFor(leaf.certificate(), host)).isEqualTo(matches);
    }
}
