package dev.biopair.proxy.keys;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.NoSuchAlgorithmException;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.SignatureException;
import java.security.cert.X509Certificate;
import java.security.interfaces.RSAKey;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A private key with its certificate chain, leaf first. */
public record Credentials(Path file, PrivateKey key, List<X509Certificate> chain) {
    private static final byte[] PROBE = "bio-proxy key check".getBytes(US_ASCII);

    /** Finds a key and the certificate that belongs to it, in whatever order they come. Null if there is no such pair. */
    static @Nullable Credentials match(Path file, List<PrivateKey> keys, List<X509Certificate> certificates)
            throws GeneralSecurityException {
        Instant now = Instant.now();
        // A renewed certificate is often added to a file that still has the old one.
        List<X509Certificate> validFirst = certificates.stream()
                .sorted(Comparator.comparing(certificate -> !Certificates.isValidAt(certificate, now)))
                .toList();
        for (PrivateKey key : keys) {
            for (X509Certificate certificate : validFirst) {
                if (arePair(key, certificate.getPublicKey())) {
                    return new Credentials(file, key, chainFrom(certificate, validFirst));
                }
            }
        }
        return null;
    }

    public X509Certificate leaf() {
        return chain.get(0);
    }

    /** When the first of the certificates that a peer checks expires. */
    public Instant expiry() {
        return checked()
                .map(link -> link.getNotAfter().toInstant())
                .min(Comparator.naturalOrder())
                .orElseThrow();
    }

    /** When the last of them becomes valid. */
    Instant start() {
        return checked()
                .map(link -> link.getNotBefore().toInstant())
                .max(Comparator.naturalOrder())
                .orElseThrow();
    }

    /** Why a peer would refuse the chain at that time, or null. */
    @Nullable
    String outOfDate(Instant time) {
        return checked()
                .map(link -> Certificates.outOfDate(link, time))
                .filter(Objects::nonNull)
                .findFirst()
                .map(phrase -> "in " + file + ", the certificate " + phrase)
                .orElse(null);
    }

    /** The host names that it serves: its common name counts only if it has no DNS name. */
    List<String> names() {
        List<String> names = Certificates.dnsNames(leaf());
        return names.isEmpty()
                ? Certificates.commonNames(leaf()).stream()
                        .map(Certificates::normalHost)
                        .toList()
                : names;
    }

    /** A peer uses its own copy of the root. */
    private Stream<X509Certificate> checked() {
        return chain.stream().filter(link -> link.equals(leaf()) || !isSelfIssued(link));
    }

    private static boolean isSelfIssued(X509Certificate certificate) {
        return certificate.getIssuerX500Principal().equals(certificate.getSubjectX500Principal());
    }

    private static boolean arePair(PrivateKey key, PublicKey other) throws GeneralSecurityException {
        if (key instanceof RSAKey rsa) {
            // An RSA-PSS key may refuse any one kind of signature.
            return other instanceof RSAKey candidate && rsa.getModulus().equals(candidate.getModulus());
        }
        Signature signature = Signature.getInstance(
                switch (key.getAlgorithm()) {
                    case "EC" -> "SHA256withECDSA";
                    case "EdDSA", "Ed25519", "Ed448" -> "EdDSA";
                    default -> throw new NoSuchAlgorithmException(key.getAlgorithm() + " keys are not supported");
                });
        signature.initSign(key);
        signature.update(PROBE);
        byte[] signed = signature.sign();
        try {
            Signature verifier = Signature.getInstance(signature.getAlgorithm());
            verifier.initVerify(other);
            verifier.update(PROBE);
            return verifier.verify(signed);
        } catch (InvalidKeyException | SignatureException ofAnotherKind) {
            return false;
        }
    }

    private static List<X509Certificate> chainFrom(X509Certificate leaf, List<X509Certificate> candidates) {
        List<X509Certificate> chain = new ArrayList<>();
        Optional<X509Certificate> next = Optional.of(leaf);
        while (next.isPresent()) {
            X509Certificate last = next.get();
            chain.add(last);
            // A key that is in the chain already would lead back to an older copy of its certificate.
            next = candidates.stream()
                    .filter(other ->
                            chain.stream().noneMatch(link -> link.getPublicKey().equals(other.getPublicKey())))
                    .filter(other -> Certificates.isIssuedBy(last, other))
                    .findFirst();
        }
        return chain;
    }

    @Override
    public String toString() {
        return Certificates.describe(leaf()) + ", valid until " + expiry();
    }
}
