package dev.biopair.proxy.keys;

import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import org.bouncycastle.asn1.ASN1BitString;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.misc.MiscObjectIdentifiers;
import org.bouncycastle.asn1.misc.NetscapeCertType;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.KeyPurposeId;
import org.bouncycastle.asn1.x509.KeyUsage;
import org.bouncycastle.openssl.CertificateTrustBlock;
import org.jspecify.annotations.Nullable;

/** What the peer's certificate is to be trusted for. */
enum Purpose {
    SERVERS(KeyPurposeId.id_kp_serverAuth, KeyUsage.keyEncipherment, NetscapeCertType.sslServer),
    CLIENTS(KeyPurposeId.id_kp_clientAuth, 0, NetscapeCertType.sslClient);

    private final String identifier;
    private final int keyUsages;
    private final int netscapeType;

    Purpose(KeyPurposeId id, int furtherKeyUsage, int netscapeType) {
        identifier = id.getId();
        keyUsages = KeyUsage.digitalSignature | KeyUsage.keyAgreement | furtherKeyUsage;
        this.netscapeType = netscapeType;
    }

    /** As in OpenSSL: a list of rejected uses has it, or a list of trusted uses lacks it. */
    boolean isRuledOutBy(@Nullable CertificateTrustBlock settings) {
        return settings != null
                && (isAmong(settings.getProhibitions())
                        || (!settings.getUses().isEmpty() && !isAmong(settings.getUses())));
    }

    /** Extended key usage holds for authorities too, as in OpenSSL. */
    boolean isAllowedBy(X509Certificate certificate, boolean leaf) throws CertificateParsingException {
        List<String> uses = certificate.getExtendedKeyUsage();
        return (uses == null || isAmong(uses))
                && (!leaf
                        || (allowsAny(certificate, Extension.keyUsage, keyUsages)
                                && allowsAny(certificate, MiscObjectIdentifiers.netscapeCertType, netscapeType)));
    }

    private static boolean allowsAny(X509Certificate certificate, ASN1ObjectIdentifier extension, int bits) {
        ASN1BitString allowed = ASN1BitString.getInstance(Certificates.extension(certificate, extension));
        return allowed == null || (allowed.intValue() & bits) != 0;
    }

    private boolean isAmong(Collection<?> uses) {
        return uses.stream()
                .map(Object::toString)
                .anyMatch(use -> use.equals(identifier) || use.equals(KeyPurposeId.anyExtendedKeyUsage.getId()));
    }

    @Override
    public String toString() {
        return "TLS " + name().toLowerCase(Locale.ROOT);
    }
}
