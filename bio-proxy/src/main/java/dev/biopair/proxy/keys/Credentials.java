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
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A private key with its certificate chain, leaf first. */
public record Credentials(Path file, PrivateKey key, List<X509Certificate> chain) {
    private static final byte[] PROBE = "bio-proxy key check".getBytes(US_ASCII);

    /** Finds each leaf that belongs to one of the keys, and its chain, in whatever order they come. */
    static List<Credentials> match(
            Path file, List<PrivateKey> keys, List<X509Certificate> leaves, List<X509Certificate> further)
            throws GeneralSecurityException {
        Instant now = Instant.now();
        List<X509Certificate> validFirst = Stream.concat(leaves.stream(), further.stream())
                .sorted(Comparator.comparing(certificate -> !Certificates.isValidAt(certificate, now)))
                .toList();
        List<Credentials> all = new ArrayList<>();
        for (PrivateKey key : keys) {
            for (X509Certificate leaf : leaves) {
                if (arePair(key, leaf.getPublicKey())) {
                    all.add(new Credentials(file, key, chainFrom(leaf, validFirst)));
                }
            }
        }
        return all;
    }

    public X509Certificate leaf() {
        return chain.get(0);
    }

    /** When the first of the certificates that a peer checks expires. */
    public Instant expiry() {
        return checked(Instant.now()).stream()
                .map(link -> link.getNotAfter().toInstant())
                .min(Comparator.naturalOrder())
                .orElseThrow();
    }

    /** When the last of them becomes valid. */
    Instant start() {
        return checked(Instant.now()).stream()
                .map(link -> link.getNotBefore().toInstant())
                .max(Comparator.naturalOrder())
                .orElseThrow();
    }

    /** Why a peer would refuse the chain at that time, or null. */
    @Nullable
    String outOfDate(Instant time) {
        List<String> faults = Certificates.outOfDate(checked(time), time);
        return faults.isEmpty() ? null : "in " + file + ", " + faults.get(0);
    }

    List<String> warnings(Instant time) {
        List<X509Certificate> top = chain.subList(checked(time).size(), chain.size());
        return Stream.concat(
                        Stream.ofNullable(outOfDate(time)),
                        Certificates.outOfDate(top, time).stream()
                                .map(
                                        phrase -> "in " + file + ", " + phrase
                                                + "; only peers that trust an authority below it, or a newer copy, pass it over"))
                .toList();
    }

    /**
     * A peer uses its own copy of the root. Above the leaf's issuer, an out-of-date top is most often a cross-certificate
     * for a root that peers have by now.
     */
    private List<X509Certificate> checked(Instant time) {
        int end = chain.size();
        while ((end > 1 && end == chain.size() && Certificates.isSelfIssued(chain.get(end - 1)))
                || (end > 2 && !Certificates.isValidAt(chain.get(end - 1), time))) {
            end--;
        }
        return chain.subList(0, end);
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
            // A signature that cannot be checked here may be one that peers can check.
            List<X509Certificate> named =
                    Certificates.namedAsNext(chain, candidates).toList();
            next = named.stream()
                    .filter(other -> Certificates.isSignedBy(last, other))
                    .findFirst()
                    .or(() -> named.stream()
                            .filter(other ->
                                    Certificates.namesKeyOf(last, other).orElse(!Certificates.isSelfIssued(last)))
                            .findFirst());
        }
        return chain;
    }

    @Override
    public String toString() {
        return Certificates.describe(leaf()) + ", valid until " + expiry();
    }
}
