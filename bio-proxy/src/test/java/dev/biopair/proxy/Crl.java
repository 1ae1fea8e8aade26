package dev.biopair.proxy;

import dev.biopair.testkit.Identity;
import java.io.IOException;
import java.math.BigInteger;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Date;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1Integer;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.x509.AuthorityKeyIdentifier;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.IssuingDistributionPoint;
import org.bouncycastle.cert.X509CRLHolder;
import org.bouncycastle.cert.X509v2CRLBuilder;
import org.bouncycastle.cert.jcajce.JcaX509v2CRLBuilder;

/** A revocation list in the making. It was issued two days ago, and is due tomorrow. */
public final class Crl {
    private final Identity issuer;
    private final List<Extension> extensions = new ArrayList<>();
    private final Map<BigInteger, Integer> reasons = new LinkedHashMap<>();
    private Instant issued = Instant.now().minus(Duration.ofDays(2));
    private Instant due = Instant.now().plus(Duration.ofDays(1));

    public Crl(Identity issuer, int number) throws IOException {
        this.issuer = issuer;
        issued = issued.plusSeconds(number * 60L);
        extensions.add(Extension.create(Extension.cRLNumber, false, new ASN1Integer(number)));
    }

    public Crl with(ASN1ObjectIdentifier extension, ASN1Encodable value) throws IOException {
        extensions.add(Extension.create(extension, true, value));
        return this;
    }

    public Crl namingItsKey() throws IOException {
        extensions.add(Extension.create(
                Extension.authorityKeyIdentifier,
                false,
                new AuthorityKeyIdentifier(Pki.keyId(issuer.certificate().getPublicKey()))));
        return this;
    }

    /** Tells OpenSSL to look for a delta. */
    public Crl announcingDeltas() throws IOException {
        extensions.add(Extension.create(Extension.freshestCRL, false, Pki.distributedAt("http://crl.invalid/delta")));
        return this;
    }

    public Crl deltaOf(int base) throws IOException {
        return with(Extension.deltaCRLIndicator, new ASN1Integer(base));
    }

    public Crl onlyFor(boolean authorities) throws IOException {
        return with(
                Extension.issuingDistributionPoint,
                new IssuingDistributionPoint(null, !authorities, authorities, null, false, false));
    }

    public Crl onlyAt(String uri) throws IOException {
        return with(
                Extension.issuingDistributionPoint,
                new IssuingDistributionPoint(
                        Pki.distributedAt(uri).getDistributionPoints()[0].getDistributionPoint(), false, false));
    }

    public Crl entry(BigInteger serial, int reason) {
        reasons.put(serial, reason);
        return this;
    }

    public Crl entry(Identity holder, int reason) {
        return entry(holder.certificate().getSerialNumber(), reason);
    }

    public Crl expired() {
        due = Instant.now().minus(Duration.ofDays(1));
        return this;
    }

    public Crl early() {
        issued = Instant.now().plus(Duration.ofHours(12));
        return this;
    }

    public X509CRLHolder sign() throws Exception {
        X509v2CRLBuilder list =
                new JcaX509v2CRLBuilder(issuer.certificate(), Date.from(issued)).setNextUpdate(Date.from(due));
        reasons.forEach((serial, reason) -> list.addCRLEntry(serial, Date.from(issued), reason));
        for (Extension extension : extensions) {
            list.addExtension(extension);
        }
        return list.build(Pki.signer(issuer.key()));
    }
}
