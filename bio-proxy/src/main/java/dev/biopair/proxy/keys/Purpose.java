package dev.biopair.proxy.keys;

import java.security.cert.CertificateParsingException;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import org.bouncycastle.asn1.x509.KeyPurposeId;
import org.bouncycastle.openssl.CertificateTrustBlock;
import org.jspecify.annotations.Nullable;

/** What the peer's certificate is to be trusted for. */
enum Purpose {
    SERVERS(KeyPurposeId.id_kp_serverAuth),
    CLIENTS(KeyPurposeId.id_kp_clientAuth);

    private final String identifier;

    Purpose(KeyPurposeId id) {
        identifier = id.getId();
    }

    /** As in OpenSSL: a list of rejected uses has it, or a list of trusted uses lacks it. */
    boolean isRuledOutBy(@Nullable CertificateTrustBlock settings) {
        return settings != null
                && (isAmong(settings.getProhibitions())
                        || (!settings.getUses().isEmpty() && !isAmong(settings.getUses())));
    }

    boolean isAllowedBy(X509Certificate certificate) throws CertificateParsingException {
        List<String> uses = certificate.getExtendedKeyUsage();
        return uses == null || isAmong(uses);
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
