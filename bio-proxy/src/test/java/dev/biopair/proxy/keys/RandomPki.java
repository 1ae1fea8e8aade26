package dev.biopair.proxy.keys;

import dev.biopair.proxy.Crl;
import dev.biopair.proxy.Pki;
import dev.biopair.testkit.Identity;
import java.io.IOException;
import java.math.BigInteger;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.DERNull;
import org.bouncycastle.asn1.misc.MiscObjectIdentifiers;
import org.bouncycastle.asn1.misc.NetscapeCertType;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.CRLReason;
import org.bouncycastle.asn1.x509.CertificatePolicies;
import org.bouncycastle.asn1.x509.ExtendedKeyUsage;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralSubtree;
import org.bouncycastle.asn1.x509.KeyPurposeId;
import org.bouncycastle.asn1.x509.KeyUsage;
import org.bouncycastle.asn1.x509.NameConstraints;
import org.bouncycastle.asn1.x509.PolicyInformation;

/**
 * A chain with its constraints and CRLs, all chosen by a seed. It stays clear of the differences from OpenSSL that the
 * manual lists.
 */
final class RandomPki {
    private static final String ROOTS_OWN_LIST = "http://crl.invalid/root-itself";
    private static final List<GeneralName> SUBTREES = List.of(
            name(GeneralName.dNSName, "example.test"),
            name(GeneralName.dNSName, ".example.test"),
            name(GeneralName.dNSName, "DB.example.test"),
            name(GeneralName.dNSName, "other.test"),
            name(GeneralName.iPAddress, "10.0.0.0/8"),
            name(GeneralName.iPAddress, "fd00::/8"),
            name(GeneralName.rfc822Name, "example.test"),
            name(GeneralName.rfc822Name, ".example.test"),
            name(GeneralName.rfc822Name, "al@example.test"),
            name(GeneralName.uniformResourceIdentifier, "example.test"),
            name(GeneralName.uniformResourceIdentifier, ".example.test"),
            name(GeneralName.directoryName, "O=corp"),
            name(GeneralName.directoryName, "O=corp,OU=lab"));
    private static final List<GeneralName> NAMES = List.of(
            name(GeneralName.dNSName, "example.test"),
            name(GeneralName.dNSName, "db.example.test"),
            name(GeneralName.dNSName, "redis_1.Example.test"),
            name(GeneralName.dNSName, "*.example.test"),
            name(GeneralName.dNSName, "badexample.test"),
            name(GeneralName.dNSName, "other.test"),
            name(GeneralName.iPAddress, "10.1.2.3"),
            name(GeneralName.iPAddress, "192.0.2.1"),
            name(GeneralName.iPAddress, "fd00::1"),
            name(GeneralName.rfc822Name, "al@example.test"),
            name(GeneralName.rfc822Name, "bo@mail.example.test"),
            name(GeneralName.uniformResourceIdentifier, "spiffe://example.test/web"),
            name(GeneralName.uniformResourceIdentifier, "https://a.example.test:8443/x"));

    final Purpose purpose;

    /** The content of the trust file: certificates and CRLs. */
    final List<Object> trusted = new ArrayList<>();

    /** Empty lists that make OpenSSL, too, take an authority with no CRL to have revoked nothing. */
    final List<Object> forOpenSsl = new ArrayList<>();

    final List<X509Certificate> presented = new ArrayList<>();
    final boolean rootListed;
    private final Random random;
    private final boolean keyIds;

    RandomPki(long seed) throws Exception {
        // Neighbouring seeds would begin alike.
        random = new Random(new SplittableRandom(seed).nextLong());
        purpose = pick(Purpose.values());
        keyIds = random.nextBoolean();
        int intermediates = random.nextInt(4);
        rootListed = intermediates == 0 || !oneIn(8);
        int listed = rootListed && !oneIn(4) ? 0 : Math.min(intermediates, 1 + random.nextInt(2));
        Identity issuer = null;
        boolean issuerHasLists = false;
        for (int depth = 0; depth <= intermediates + 1; depth++) {
            boolean hasLists = rootListed && depth <= intermediates && oneIn(3);
            Pki draft = depth > intermediates ? leaf() : authority(depth, hasLists);
            draft = keyIds ? draft.withKeyIds() : draft;
            Identity link = issuer == null ? draft.selfSigned() : draft.signedBy(issuer);
            if (issuerHasLists) {
                addLists(issuer, link);
            } else if (issuer != null) {
                forOpenSsl.add(list(issuer, 1).sign());
            } else {
                forOpenSsl.add(list(link, 1).onlyAt(ROOTS_OWN_LIST).sign());
            }
            if (rootListed ? depth <= listed : depth == listed) {
                trusted.add(link.certificate());
            }
            if (depth > intermediates || (depth == 0 ? oneIn(3) : !oneIn(25))) {
                presented.add(0, link.certificate());
            }
            issuer = link;
            issuerHasLists = hasLists;
        }
        Collections.shuffle(presented.subList(1, presented.size()), random);
        Collections.shuffle(trusted, random);
    }

    private Pki authority(int depth, boolean hasLists) throws Exception {
        Pki draft = common(Pki.leaf(pick("", "O=corp,", "O=corp,OU=lab,") + "CN="
                + pick("corp-PKI0", "Issuing CA ", "ca.other.test") + depth));
        draft.with(
                Extension.basicConstraints,
                oneIn(5) ? new BasicConstraints(random.nextInt(3)) : new BasicConstraints(!oneIn(40)));
        if (oneIn(30)) {
            draft.without(Extension.basicConstraints);
        }
        if (random.nextBoolean()) {
            draft.with(
                    Extension.keyUsage,
                    new KeyUsage(KeyUsage.digitalSignature
                            | (oneIn(25) ? 0 : KeyUsage.keyCertSign)
                            | (hasLists && oneIn(10) ? 0 : KeyUsage.cRLSign)));
        }
        if (oneIn(3)) {
            boolean permits = !oneIn(3);
            draft.with(
                    Extension.nameConstraints,
                    new NameConstraints(permits ? subtrees() : null, !permits || oneIn(4) ? subtrees() : null));
        }
        if (oneIn(12)) {
            draft.name(pick(NAMES));
        }
        return depth == 0
                ? draft.withOptional(Extension.cRLDistributionPoints, Pki.distributedAt(ROOTS_OWN_LIST))
                : draft;
    }

    private Pki leaf() throws Exception {
        Pki draft = common(Pki.leaf(pick("", "O=corp,", "O=Corp,OU=lab,", "C=DE,O=corp,", "O=corp,E=al@example.test,")
                + "CN=" + pick("alice", "Alice Smith", "alice.smith", "db.example.test", "other.test", "10.1.2.3")));
        for (int names = random.nextInt(3); names > 0; names--) {
            draft.name(pick(NAMES));
        }
        if (oneIn(4)) {
            draft.with(
                    Extension.keyUsage,
                    new KeyUsage(pick(
                            KeyUsage.digitalSignature,
                            KeyUsage.digitalSignature,
                            KeyUsage.keyAgreement,
                            KeyUsage.keyEncipherment,
                            KeyUsage.nonRepudiation)));
        }
        if (oneIn(15)) {
            draft.with(
                    MiscObjectIdentifiers.netscapeCertType,
                    new NetscapeCertType(pick(NetscapeCertType.sslClient, NetscapeCertType.sslServer)));
        }
        return oneIn(3) ? draft.without(Extension.basicConstraints) : draft;
    }

    private Pki common(Pki draft) {
        if (oneIn(40)) {
            draft.expired();
        } else if (oneIn(80)) {
            draft.validFrom(Instant.now().plus(Duration.ofDays(1)));
        }
        if (oneIn(5)) {
            KeyPurposeId[] uses = {
                KeyPurposeId.id_kp_serverAuth, oneIn(5) ? KeyPurposeId.id_kp_codeSigning : KeyPurposeId.id_kp_clientAuth
            };
            draft.with(Extension.extendedKeyUsage, new ExtendedKeyUsage(uses));
        }
        if (oneIn(6)) {
            draft.with(
                    Extension.certificatePolicies,
                    new CertificatePolicies(
                            new PolicyInformation(new ASN1ObjectIdentifier("2.999." + random.nextInt(2)))));
        }
        if (oneIn(80)) {
            draft.with(new ASN1ObjectIdentifier("2.999.9"), DERNull.INSTANCE);
        }
        return oneIn(3)
                ? draft.withOptional(Extension.cRLDistributionPoints, Pki.distributedAt("http://crl.invalid/a"))
                : draft;
    }

    /** One series of lists with one scope, and perhaps lists beside it that say nothing of this holder. */
    private void addLists(Identity issuer, Identity holder) throws Exception {
        int scope = random.nextInt(10);
        for (int number : pick(List.of(List.of(5), List.of(5), List.of(3, 5)))) {
            Crl base = scoped(list(issuer, number).announcingDeltas(), scope)
                    .entry(BigInteger.valueOf(number), CRLReason.superseded);
            if (oneIn(4)) {
                base.entry(holder, pick(CRLReason.keyCompromise, CRLReason.certificateHold, CRLReason.unspecified));
            }
            boolean current = !oneIn(6);
            trusted.add((current ? base : oneIn(3) ? base.early() : base.expired()).sign());
            if (current && number == 5 && oneIn(3)) {
                Crl delta = scoped(list(issuer, pick(4, 6, 6)).deltaOf(3), scope);
                trusted.add(
                        (oneIn(3) ? delta : delta.entry(holder, pick(CRLReason.removeFromCRL, CRLReason.keyCompromise)))
                                .sign());
            }
        }
        if (oneIn(4)) {
            boolean isAuthority = holder.certificate().getBasicConstraints() >= 0;
            Crl other = random.nextBoolean()
                    ? list(issuer, 9).onlyFor(!isAuthority)
                    : list(issuer, 9).onlyAt("http://crl.invalid/c");
            if (scope > 1) {
                trusted.add(other.entry(holder, CRLReason.keyCompromise).sign());
            }
        }
        if (keyIds && oneIn(4)) {
            Identity formerKey = Pki.named(issuer).withKeyIds().selfSigned();
            trusted.add(
                    list(formerKey, 9).entry(holder, CRLReason.keyCompromise).sign());
        }
    }

    private static Crl scoped(Crl list, int scope) throws IOException {
        return switch (scope) {
            case 0, 1 -> list.onlyFor(scope == 0);
            case 2 -> list.onlyAt("http://crl.invalid/a");
            default -> list;
        };
    }

    private Crl list(Identity issuer, int number) throws IOException {
        return keyIds ? new Crl(issuer, number).namingItsKey() : new Crl(issuer, number);
    }

    private GeneralSubtree[] subtrees() {
        return Stream.generate(() -> new GeneralSubtree(pick(SUBTREES)))
                .limit(1 + random.nextInt(3))
                .toArray(GeneralSubtree[]::new);
    }

    private boolean oneIn(int cases) {
        return random.nextInt(cases) == 0;
    }

    private <T> T pick(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }

    @SafeVarargs
    private <T> T pick(T... choices) {
        return choices[random.nextInt(choices.length)];
    }

    private static GeneralName name(int type, String text) {
        return new GeneralName(type, text);
    }
}
