package dev.biopair.proxy.keys;

import dev.biopair.proxy.report.Log;
import io.netty.util.NetUtil;
import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.security.cert.X509Extension;
import java.security.interfaces.ECKey;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.ASN1String;
import org.bouncycastle.asn1.sec.SECObjectIdentifiers;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x500.style.BCStyle;
import org.bouncycastle.asn1.x509.AuthorityKeyIdentifier;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cert.jcajce.JcaX509CertificateHolder;
import org.jspecify.annotations.Nullable;

/** Questions about one certificate. */
public final class Certificates {
    private static final Set<ASN1Encodable> JDK_CURVES =
            Set.of(SECObjectIdentifiers.secp256r1, SECObjectIdentifiers.secp384r1, SECObjectIdentifiers.secp521r1);

    private Certificates() {}

    public static List<String> commonNames(X509Certificate certificate) {
        X500Name subject =
                X500Name.getInstance(certificate.getSubjectX500Principal().getEncoded());
        return Stream.of(subject.getRDNs())
                .flatMap(part -> Stream.of(part.getTypesAndValues()))
                .filter(attribute -> attribute.getType().equals(BCStyle.CN))
                .flatMap(attribute ->
                        attribute.getValue() instanceof ASN1String text ? Stream.of(text.getString()) : Stream.empty())
                .toList();
    }

    /** As {@link #normalHost} writes them. */
    static List<String> dnsNames(X509Certificate certificate) {
        return alternativeNames(certificate, GeneralName.dNSName)
                .map(Object::toString)
                .map(Certificates::normalHost)
                .toList();
    }

    static List<String> uris(X509Certificate certificate) {
        return alternativeNames(certificate, GeneralName.uniformResourceIdentifier)
                .map(Object::toString)
                .toList();
    }

    /** In lower case, and without the root's dot. */
    static String normalHost(String name) {
        return (name.endsWith(".") ? name.substring(0, name.length() - 1) : name).toLowerCase(Locale.ROOT);
    }

    /** Whether a name of a certificate stands for the host. Its first label may have a wildcard, unless it has no other. */
    static boolean matches(String name, String host) {
        String[] around = normalHost(name).split("\\*", -1);
        boolean wild = around.length == 2 && !around[0].contains(".") && around[1].contains(".");
        return wild
                ? normalHost(host).matches(Pattern.quote(around[0]) + "[^.]*" + Pattern.quote(around[1]))
                : normalHost(name).equals(normalHost(host));
    }

    /** The host names that it serves: its common names count only if it has no DNS name. */
    static List<String> hostNames(X509Certificate certificate) {
        List<String> names = dnsNames(certificate);
        return names.isEmpty()
                ? commonNames(certificate).stream()
                        .map(Certificates::normalHost)
                        .toList()
                : names;
    }

    static boolean isFor(X509Certificate certificate, String host) {
        byte[] address = NetUtil.createByteArrayFromIpAddressString(host);
        return address == null
                ? hostNames(certificate).stream().anyMatch(name -> matches(name, host))
                : alternativeNames(certificate, GeneralName.iPAddress)
                        .anyMatch(name ->
                                Arrays.equals(ASN1OctetString.getInstance(name).getOctets(), address));
    }

    /** The candidates that have the name of the chain's next link. A holder that is in it already would lead in a circle. */
    static Stream<X509Certificate> namedAsNext(List<X509Certificate> chain, List<X509Certificate> candidates) {
        return candidates.stream()
                .filter(other -> other.getSubjectX500Principal()
                        .equals(chain.get(chain.size() - 1).getIssuerX500Principal()))
                .filter(other -> chain.stream().noneMatch(link -> isSameHolder(link, other)));
    }

    static boolean isSignedBy(X509Certificate certificate, X509Certificate issuer) {
        try {
            checkableWith(certificate, issuer.getPublicKey()).verify(issuer.getPublicKey());
            return true;
        } catch (GeneralSecurityException | RuntimeException e) {
            return false;
        }
    }

    /** The certificate, or Bouncy Castle's copy of it if the JDK lacks the curve of that key, as with Brainpool. */
    static X509Certificate checkableWith(X509Certificate certificate, PublicKey key) throws CertificateException {
        return key instanceof ECKey && !JDK_CURVES.contains(curveOf(key))
                ? new JcaX509CertificateConverter()
                        .setProvider(BouncyCastle.PROVIDER)
                        .getCertificate(new JcaX509CertificateHolder(certificate))
                : certificate;
    }

    static ASN1Encodable curveOf(PublicKey ecKey) {
        return SubjectPublicKeyInfo.getInstance(ecKey.getEncoded())
                .getAlgorithm()
                .getParameters();
    }

    /** Whether a certificate or a CRL names the issuer's key as its signer. Empty if either has no key identifier. */
    static Optional<Boolean> namesKeyOf(X509Extension signed, X509Certificate issuer) {
        return extension(issuer, Extension.subjectKeyIdentifier) instanceof ASN1OctetString key
                ? signersKeyId(signed).map(key::equals)
                : Optional.empty();
    }

    static Optional<ASN1Encodable> signersKeyId(X509Extension signed) {
        return Optional.ofNullable(
                        AuthorityKeyIdentifier.getInstance(extension(signed, Extension.authorityKeyIdentifier)))
                .map(AuthorityKeyIdentifier::getKeyIdentifierObject);
    }

    static boolean isSameHolder(X509Certificate one, X509Certificate other) {
        return one.getSubjectX500Principal().equals(other.getSubjectX500Principal())
                && one.getPublicKey().equals(other.getPublicKey());
    }

    static boolean isSelfIssued(X509Certificate certificate) {
        return certificate.getIssuerX500Principal().equals(certificate.getSubjectX500Principal());
    }

    static boolean isValidAt(X509Certificate certificate, Instant time) {
        return !time.isBefore(certificate.getNotBefore().toInstant())
                && !time.isAfter(certificate.getNotAfter().toInstant());
    }

    /** For each that is not valid at that time, a sentence that says why. */
    static List<String> outOfDate(List<X509Certificate> certificates, Instant time) {
        return certificates.stream()
                .filter(link -> !isValidAt(link, time))
                .map(link -> "the certificate " + describe(link)
                        + (time.isBefore(link.getNotBefore().toInstant())
                                ? " is not valid yet (from "
                                        + link.getNotBefore().toInstant() + ")"
                                : " has expired (on " + link.getNotAfter().toInstant() + ")"))
                .toList();
    }

    static String describe(X509Certificate certificate) {
        return Log.quote(certificate.getSubjectX500Principal().getName());
    }

    static CertificateException refusal(X509Certificate certificate, String why) {
        return new CertificateException("the certificate " + describe(certificate) + " " + why);
    }

    /** Throws {@link IllegalArgumentException} if the extension is malformed. */
    static @Nullable ASN1Encodable extension(X509Extension holder, ASN1ObjectIdentifier id) {
        byte[] value = holder.getExtensionValue(id.getId());
        return value == null ? null : new Extension(id, false, ASN1OctetString.getInstance(value)).getParsedValue();
    }

    /** The JDK's own method finds no name at all if it dislikes one of them. */
    private static Stream<ASN1Encodable> alternativeNames(X509Certificate certificate, int type) {
        try {
            return Stream.ofNullable(GeneralNames.getInstance(extension(certificate, Extension.subjectAlternativeName)))
                    .flatMap(names -> Stream.of(names.getNames()))
                    .filter(name -> name.getTagNo() == type)
                    .map(GeneralName::getName);
        } catch (IllegalArgumentException | IllegalStateException malformed) {
            // The validator refuses a peer for this. A certificate of our own is for peers to judge.
            return Stream.empty();
        }
    }
}
