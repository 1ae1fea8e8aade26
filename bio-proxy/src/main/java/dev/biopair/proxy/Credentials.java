package dev.biopair.proxy;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.security.GeneralSecurityException;
import java.security.InvalidKeyException;
import java.security.NoSuchAlgorithmException;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.SignatureException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A private key with its certificate chain, leaf first. */
record Credentials(PrivateKey key, List<X509Certificate> chain) {
    private static final byte[] PROBE = "bio-proxy key check".getBytes(US_ASCII);

    /** Finds a key and the certificate that belongs to it, in whatever order they come. Null if there is no such pair. */
    static @Nullable Credentials match(List<PrivateKey> keys, List<X509Certificate> certificates)
            throws GeneralSecurityException {
        for (PrivateKey key : keys) {
            Signature signer = signatureFor(key);
            signer.initSign(key);
            signer.update(PROBE);
            byte[] signed = signer.sign();
            for (X509Certificate certificate : certificates) {
                if (verifies(signatureFor(key), certificate, signed)) {
                    return new Credentials(key, chainFrom(certificate, certificates));
                }
            }
        }
        return null;
    }

    X509Certificate leaf() {
        return chain.get(0);
    }

    private static Signature signatureFor(PrivateKey key) throws GeneralSecurityException {
        return Signature.getInstance(
                switch (key.getAlgorithm()) {
                    case "RSA", "RSASSA-PSS" -> "SHA256withRSA";
                    case "EC" -> "SHA256withECDSA";
                    case "EdDSA", "Ed25519", "Ed448" -> "EdDSA";
                    default -> throw new NoSuchAlgorithmException(key.getAlgorithm() + " keys are not supported");
                });
    }

    private static boolean verifies(Signature verifier, X509Certificate certificate, byte[] signed) {
        try {
            verifier.initVerify(certificate.getPublicKey());
            verifier.update(PROBE);
            return verifier.verify(signed);
        } catch (InvalidKeyException | SignatureException ofAnotherKind) {
            return false;
        }
    }

    private static List<X509Certificate> chainFrom(X509Certificate leaf, List<X509Certificate> certificates) {
        List<X509Certificate> chain = new ArrayList<>();
        Optional<X509Certificate> next = Optional.of(leaf);
        while (next.isPresent()) {
            X509Certificate last = next.get();
            chain.add(last);
            next = certificates.stream()
                    .filter(other -> other.getSubjectX500Principal().equals(last.getIssuerX500Principal()))
                    .filter(other -> !chain.contains(other))
                    .findFirst();
        }
        return chain;
    }

    @Override
    public String toString() {
        return Log.quote(leaf().getSubjectX500Principal().getName()) + ", valid until "
                + leaf().getNotAfter().toInstant();
    }
}
