package dev.biopair.proxy.keys;

import dev.biopair.proxy.report.Log;
import java.io.IOException;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.security.PublicKey;
import java.security.SignatureException;
import java.security.cert.CRLException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.Arrays;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.LongStream;
import javax.security.auth.x500.X500Principal;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1EncodableVector;
import org.bouncycastle.asn1.ASN1Enumerated;
import org.bouncycastle.asn1.ASN1Integer;
import org.bouncycastle.asn1.ASN1Primitive;
import org.bouncycastle.asn1.BERTags;
import org.bouncycastle.asn1.DERSequence;
import org.bouncycastle.asn1.x509.CRLReason;
import org.bouncycastle.asn1.x509.CertificateList;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.Extensions;
import org.bouncycastle.asn1.x509.IssuingDistributionPoint;
import org.bouncycastle.asn1.x509.TBSCertList;
import org.bouncycastle.jce.provider.X509CRLObject;
import org.bouncycastle.operator.ContentVerifier;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.jcajce.JcaContentVerifierProviderBuilder;
import org.jspecify.annotations.Nullable;

/**
 * A CRL whose entries stay encoded, behind an index. As the JDK's or Bouncy Castle's objects, a million of them would
 * fill the heap. To the validator it is a list with no entries.
 */
@SuppressWarnings({"deprecation", "unchecked"}) // The one concrete CRL that can be extended is old, and has raw types.
final class RevocationList extends X509CRLObject {
    final @Nullable IssuingDistributionPoint scope;
    final BigInteger number;

    /** For a delta, the lowest number that its base may have. Null for a complete list. */
    final @Nullable BigInteger baseNumber;

    private final Optional<ASN1Encodable> keyId;
    private final X500Principal issuer;
    private final Path file;
    private final CertificateList header;
    private final ByteBuffer signed;
    private final ByteBuffer entries;

    /** Sorted. The upper half of each is the hash of a serial number, and the lower half the offset of its entry. */
    private final long[] index;

    private final Map<PublicKey, Boolean> signers = new ConcurrentHashMap<>();

    private RevocationList(Path file, CertificateList header, ByteBuffer signed, ByteBuffer entries)
            throws CRLException {
        super(header);
        this.file = file;
        this.header = header;
        this.signed = signed;
        this.entries = entries;
        issuer = super.getIssuerX500Principal();
        keyId = Certificates.signersKeyId(this);
        scope = IssuingDistributionPoint.getInstance(Certificates.extension(this, Extension.issuingDistributionPoint));
        number = Certificates.extension(this, Extension.cRLNumber) instanceof ASN1Integer value
                ? value.getValue()
                : BigInteger.ZERO;
        baseNumber = Certificates.extension(this, Extension.deltaCRLIndicator) instanceof ASN1Integer value
                ? value.getValue()
                : null;
        LongStream.Builder found = LongStream.builder();
        for (ByteBuffer rest = entries.duplicate(); rest.hasRemaining(); ) {
            int offset = rest.position();
            BigInteger serial = new BigInteger(bytes(content(next(content(next(rest))))));
            found.add(((long) serial.hashCode() << Integer.SIZE) | offset);
        }
        index = found.build().toArray();
        Arrays.sort(index);
    }

    static RevocationList parse(Path file, byte[] der) throws IOException, CRLException {
        ByteBuffer whole = content(next(ByteBuffer.wrap(der)));
        ByteBuffer signed = next(whole);
        ByteBuffer entries = ByteBuffer.allocate(0);
        ASN1EncodableVector others = new ASN1EncodableVector();
        boolean pastDates = false;
        for (ByteBuffer fields = content(signed); fields.hasRemaining(); ) {
            ByteBuffer field = next(fields);
            pastDates |= field.get(0) == BERTags.UTC_TIME || field.get(0) == BERTags.GENERALIZED_TIME;
            if (pastDates && field.get(0) == Block.DER_SEQUENCE) {
                entries = content(field);
            } else {
                others.add(ASN1Primitive.fromByteArray(bytes(field)));
            }
        }
        ASN1Encodable[] parts = {
            new DERSequence(others),
            ASN1Primitive.fromByteArray(bytes(next(whole))),
            ASN1Primitive.fromByteArray(bytes(next(whole)))
        };
        return new RevocationList(file, CertificateList.getInstance(new DERSequence(parts)), signed, entries);
    }

    /** True if it revokes the certificate, false if it lifts a hold, and empty if it has no entry for it. */
    Optional<Boolean> verdictOn(X509Certificate certificate) {
        int hash = certificate.getSerialNumber().hashCode();
        int first = Arrays.binarySearch(index, (long) hash << Integer.SIZE);
        for (int i = first < 0 ? ~first : first; i < index.length && index[i] >> Integer.SIZE == hash; i++) {
            TBSCertList.CRLEntry entry = TBSCertList.CRLEntry.getInstance(
                    bytes(next(entries.duplicate().position((int) index[i]))));
            if (entry.getUserCertificate().hasValue(certificate.getSerialNumber())) {
                ASN1Encodable reason = Extensions.getExtensionParsedValue(entry.getExtensions(), Extension.reasonCode);
                return Optional.of(!(reason instanceof ASN1Enumerated code && code.hasValue(CRLReason.removeFromCRL)));
            }
        }
        return Optional.empty();
    }

    boolean isBaseOf(RevocationList delta) {
        return delta.baseNumber != null && isCompleteInSeriesOf(delta) && number.compareTo(delta.baseNumber) >= 0;
    }

    boolean isCompleteInSeriesOf(RevocationList other) {
        return baseNumber == null
                && issuer.equals(other.issuer)
                && Objects.equals(scope, other.scope)
                && keyId.equals(other.keyId);
    }

    boolean isCurrent(Instant now) {
        return !getThisUpdate().toInstant().isAfter(now)
                && (getNextUpdate() == null || getNextUpdate().toInstant().isAfter(now));
    }

    String outOfDate(Instant now) {
        return this + (getThisUpdate().toInstant().isAfter(now) ? " is not valid yet" : " has expired");
    }

    @Override
    public X500Principal getIssuerX500Principal() {
        return issuer;
    }

    /** The answer is kept, so the key must be one of a trusted path. */
    boolean isSignedBy(PublicKey key) {
        return signers.computeIfAbsent(key, unknown -> {
            JcaContentVerifierProviderBuilder verifiers =
                    new JcaContentVerifierProviderBuilder().setProvider(BouncyCastle.PROVIDER);
            try {
                ContentVerifier verifier = verifiers.build(key).get(header.getSignatureAlgorithm());
                verifier.getOutputStream().write(signed.array(), signed.arrayOffset(), signed.limit());
                return verifier.verify(getSignature());
            } catch (IOException | OperatorCreationException | RuntimeException ofAnotherKind) {
                return false;
            }
        });
    }

    @Override
    public void verify(PublicKey key) throws SignatureException {
        if (!isSignedBy(key)) {
            throw new SignatureException(this + " is not signed by that key");
        }
    }

    @Override
    public String toString() {
        return "the CRL of " + Log.quote(issuer.getName()) + " in " + file;
    }

    /** Takes one DER element off the front, with its tag and length. */
    private static ByteBuffer next(ByteBuffer in) {
        int start = in.position();
        int first = in.get(start + 1);
        int length = first >= 0 ? first : new BigInteger(1, bytes(in.slice(start + 2, first & 0x7f))).intValueExact();
        ByteBuffer element = in.slice(start, Math.addExact(headerLength(first), length));
        in.position(start + element.limit());
        return element;
    }

    private static ByteBuffer content(ByteBuffer element) {
        return element.duplicate().position(headerLength(element.get(1))).slice();
    }

    private static int headerLength(int firstLengthByte) {
        return 2 + (firstLengthByte >= 0 ? 0 : firstLengthByte & 0x7f);
    }

    private static byte[] bytes(ByteBuffer slice) {
        return Arrays.copyOfRange(slice.array(), slice.arrayOffset(), slice.arrayOffset() + slice.limit());
    }
}
