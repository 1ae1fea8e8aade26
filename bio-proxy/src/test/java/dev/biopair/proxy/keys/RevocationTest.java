package dev.biopair.proxy.keys;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.proxy.Crl;
import dev.biopair.proxy.Pki;
import dev.biopair.testkit.Identity;
import java.io.IOException;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.DERNull;
import org.bouncycastle.asn1.x509.AccessDescription;
import org.bouncycastle.asn1.x509.AuthorityInformationAccess;
import org.bouncycastle.asn1.x509.CRLReason;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.IssuingDistributionPoint;
import org.bouncycastle.asn1.x509.ReasonFlags;
import org.bouncycastle.cert.X509CRLHolder;
import org.junit.jupiter.api.Test;

/** Several CRLs of one authority, and large ones. */
class RevocationTest extends TrustTestBase {
    private final Identity root = Pki.authority("root").withKeyIds().selfSigned();
    private final Identity alice = Pki.leaf("CN=alice").withKeyIds().signedBy(root);
    private final Identity formerKey = Pki.authority("root").withKeyIds().selfSigned();

    RevocationTest() throws Exception {}

    @Test
    void expiredListRefusesWhateverLiesBesideIt() throws Exception {
        for (Crl beside : List.of(
                new Crl(root, 2).onlyFor(true),
                new Crl(root, 2).onlyAt("http://crl.invalid/b"),
                new Crl(root, 2).deltaOf(1),
                new Crl(formerKey, 2),
                new Crl(formerKey, 2).namingItsKey())) {
            write(new Crl(root, 1).expired(), beside);
            assertThat(refusal(alice)).contains("trust.pem has expired");
            assertThat(openSslAccepts("-crl_check -extended_crl", alice)).isFalse();
        }
    }

    @Test
    void liftedHoldLetsItsHolderIn() throws Exception {
        Crl held = new Crl(root, 1).entry(alice, CRLReason.certificateHold);
        write(held);
        assertThat(refusal(alice)).contains("is revoked");
        write(new Crl(root, 2), held);
        assertThat(refusal(alice)).isNull();
        write(held, new Crl(root, 2).deltaOf(1).entry(alice, CRLReason.removeFromCRL));
        assertThat(refusal(alice)).isNull();
    }

    @Test
    void listOfAFormerKeyRevokesNothingOfTheNewOne() throws Exception {
        Crl former = new Crl(formerKey, 2).entry(alice, CRLReason.keyCompromise);
        write(former, new Crl(root, 1));
        assertThat(refusal(alice)).isNull();
        Pki.write(rig.file("trust.pem"), root.certificate(), formerKey.certificate(), former.sign());
        assertThat(refusal(alice)).isNull();
        write(former);
        assertThat(refusal(alice)).as("it could be the new key's, damaged").contains("not signed by its issuer's key");
        write(former.namingItsKey());
        assertThat(refusal(alice)).isNull();
        assertThat(trust().warnings(Instant.now())).singleElement().asString().contains("not signed by a listed key");
    }

    @Test
    void listsForSomeReasonsCountTogether() throws Exception {
        Crl compromises = forReasons(ReasonFlags.keyCompromise);
        Crl others = forReasons(0x80ff & ~ReasonFlags.keyCompromise);
        write(compromises);
        assertThat(refusal(alice)).contains("does not cover it");
        write(compromises, others);
        assertThat(refusal(alice)).isNull();
        write(compromises.entry(alice, CRLReason.keyCompromise), others);
        assertThat(refusal(alice)).contains("is revoked");
    }

    @Test
    void listThatCannotBeHonouredIsRefusedByName() throws Exception {
        write(new Crl(root, 1), new Crl(root, 3).deltaOf(2));
        assertThatThrownBy(this::trust).hasMessageContainingAll("trust.pem", "its base is missing");
        write(new Crl(root, 1)
                .with(
                        Extension.issuingDistributionPoint,
                        new IssuingDistributionPoint(null, false, false, null, true, false)));
        assertThatThrownBy(this::trust).hasMessageContainingAll("trust.pem", "indirect");
        write(new Crl(root, 1).with(new ASN1ObjectIdentifier("2.999.9"), DERNull.INSTANCE));
        assertThat(refusal(alice)).contains("trust.pem", "critical");
        byte[] damaged = new Crl(root, 1).namingItsKey().sign().getEncoded();
        damaged[damaged.length - 1] ^= 1;
        Pki.write(rig.file("trust.pem"), root.certificate(), new X509CRLHolder(damaged));
        assertThatThrownBy(this::trust).hasMessageContainingAll("trust.pem", "is not signed by that authority");
    }

    @Test
    void nothingIsDownloaded() throws Exception {
        String url = "http://127.0.0.1:" + rig.target.getLocalPort() + "/";
        Identity client = Pki.leaf("CN=client")
                .withOptional(Extension.cRLDistributionPoints, Pki.distributedAt(url))
                .withOptional(
                        Extension.authorityInfoAccess,
                        new AuthorityInformationAccess(
                                AccessDescription.id_ad_ocsp,
                                new GeneralName(GeneralName.uniformResourceIdentifier, url)))
                .signedBy(root);
        write(new Crl(root, 1).onlyFor(true));
        assertThat(refusal(client)).contains("does not cover it");
        rig.assertTargetNotDialled();
    }

    @Test
    void largeListIsSearchedAndItsReplacementNoticed() throws Exception {
        Crl large = new Crl(root, 1);
        Random serials = new Random(1);
        for (int i = 0; i < 130_000; i++) {
            large.entry(new BigInteger(127, serials), CRLReason.unspecified);
        }
        Identity bob = Pki.leaf("CN=bob").signedBy(root);
        // The index goes by hash codes, and this number has that of Bob's.
        BigInteger twin = bob.certificate()
                .getSerialNumber()
                .add(BigInteger.ONE.shiftLeft(32))
                .subtract(BigInteger.valueOf(31));
        assertThat(twin).hasSameHashCodeAs(bob.certificate().getSerialNumber());
        write(large.entry(twin, CRLReason.superseded).entry(alice, CRLReason.superseded));
        assertThat(Files.size(rig.file("trust.pem"))).isGreaterThan(4 << 20);
        assertThat(refusal(alice)).contains("is revoked");
        assertThat(refusal(bob)).isNull();

        List<Path> paths = List.of(rig.file("trust.pem"));
        Snapshot first = Snapshot.of(paths);
        assertThat(first.again(paths, false).bytes(paths.get(0))).isSameAs(first.bytes(paths.get(0)));
        Files.writeString(paths.get(0), "\n", StandardOpenOption.APPEND);
        assertThat(first.again(paths, false).contents().equals(first.contents()))
                .isFalse();
    }

    private Crl forReasons(int flags) throws IOException {
        return new Crl(root, 1)
                .with(
                        Extension.issuingDistributionPoint,
                        new IssuingDistributionPoint(null, false, false, new ReasonFlags(flags), false, false));
    }

    private void write(Crl... lists) throws Exception {
        List<Object> content = new ArrayList<>(List.of(root.certificate()));
        for (Crl list : lists) {
            content.add(list.sign());
        }
        Pki.write(rig.file("trust.pem"), content.toArray());
    }
}
