package dev.biopair.proxy.keys;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Pki;
import java.nio.file.Files;
import java.security.cert.X509Certificate;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The edges of name constraints, which the random chains do not reach. Empty names and depths can be given only in DER. */
class NameConstraintsTest extends TrustTestBase {
    @ParameterizedTest(name = "{0} {1} {2}")
    @CsvSource(delimiter = '|', textBlock = """
            DER:3006a10430028200                | /CN=x | DNS:db.example.test
            DER:3006a10430028200                | /CN=db.example.test | IP:10.1.2.3
            DER:3008a1063004a4023000            | /CN=x | DNS:db.example.test
            DER:300ca00a30088203612e62810100    | /CN=x | DNS:c.a.b
            DER:300ca00a30088203612e62800101    | /CN=x | DNS:a.b
            excluded;DNS:db.example.test        | /CN=x | DNS:*.example.test
            permitted;DNS:example.test          | /     | critical,DNS:db.example.test
            permitted;DNS:example.test          | /CN=-a.b.other.test | IP:10.1.2.3
            permitted;DNS:example.test          | /CN=a.other.test/CN=a.example.test | IP:10.1.2.3
            excluded;IP:0.0.0.0/0.0.0.0         | /CN=x | IP:10.1.2.3
            excluded;IP:::/::                   | /CN=x | IP:fd00::1
            excluded;IP:::/::                   | /CN=x | IP:10.1.2.3
            permitted;URI:example.test          | /CN=x | URI:urn:uuid:1
            excluded;URI:example.test           | /CN=x | URI:urn:uuid:1
            permitted;URI:example.test          | /CN=x | URI:example.test
            permitted;URI:example.test          | /CN=x | URI:urn:example.test
            permitted;URI:example.test          | /CN=x | URI:spiffe://other.test/a@example.test
            permitted;URI:example.test          | /CN=x | URI:spiffe://other.test?a@example.test
            permitted;URI:example.test          | /CN=x | URI:spiffe://example.test
            excluded;URI:example.test           | /CN=x | URI:spiffe://EXAMPLE.test/a@b
            permitted;email:example.test        | /CN=x | email:example.test
            permitted;email:example.test        | /CN=x/emailAddress=al@other.test | email:al@example.test
            permitted;email:example.test        | /CN=x | otherName:1.3.6.1.5.5.7.8.9;UTF8:al@other.test
            permitted;DNS:example.test          | /CN=x | otherName:1.3.6.1.4.1.311.20.2.3;UTF8:al@other.test
            permitted;otherName:1.3.6.1.4.1.311.20.2.3;UTF8:@example.test | /CN=x | DNS:db.example.test
            excluded;otherName:1.3.6.1.4.1.311.20.2.3;UTF8:@example.test | /CN=x | otherName:1.3.6.1.4.1.311.20.2.3;UTF8:al@example.test
            permitted;email:example.test        | /CN=x | otherName:1.3.6.1.5.5.7.8.9;UTF8:al@example.test
            permitted;RID:2.999.1               | /CN=x | RID:2.999.2
            """)
    void reachesOpenSslsVerdict(String constraint, String subject, String name) throws Exception {
        List<X509Certificate> chain = issue(constraint, subject, name);
        String theirs = openSslRefusal("-purpose sslclient", chain);
        String ours = refusal(Purpose.CLIENTS, chain);
        assertThat(ours == null)
                .as("%s %s: ours: %s; OpenSSL's: %s", constraint, name, ours, theirs)
                .isEqualTo(theirs == null);
    }

    @ParameterizedTest(name = "{0} {1} {2}")
    @CsvSource(delimiter = '|', textBlock = """
            DER:3006a00430028200                | /CN=x | DNS:db.example.test | false
            DER:3008a0063004a4023000            | /CN=x | DNS:db.example.test | false
            permitted;RID:2.999.1               | /CN=x | DNS:db.example.test | false
            excluded;DNS:secret.test            | /CN=x | DNS:db.secret.test. | false
            permitted;DNS:example.test          | /CN=x | DNS:db.example.test. | true
            permitted;IP:10.0.0.0/255.0.0.0     | /CN=x | IP:::ffff:10.1.2.3 | true
            permitted;URI:example.test          | /CN=x | URI:spiffe://example.test/a:b | true
            permitted;email:al@example.test     | /CN=x | email:AL@example.test | true
            """)
    void differsAsTheManualSays(String constraint, String subject, String name, boolean accepted) throws Exception {
        assertThat(refusal(Purpose.CLIENTS, issue(constraint, subject, name)) == null)
                .isEqualTo(accepted);
    }

    private List<X509Certificate> issue(String constraint, String subject, String name) throws Exception {
        rig.openssl("req -x509 -config /dev/null -key key.pem -subj /CN=root -out trust.pem"
                + " -addext basicConstraints=CA:true -addext nameConstraints=critical," + constraint);
        Pki.leaf("CN=unused").selfSigned().writeKey(rig.file("leaf-key.pem"));
        rig.openssl("req -x509 -config /dev/null -key leaf-key.pem -CA trust.pem -CAkey key.pem -out leaf.pem -subj "
                + subject + " -addext subjectAltName=" + name);
        return new KeyFile(rig.file("leaf.pem"), Files.readAllBytes(rig.file("leaf.pem")), "").certificates();
    }
}
