package dev.biopair.proxy.keys;

import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import java.security.GeneralSecurityException;
import java.security.cert.CertPathValidatorException;
import java.security.cert.CertificateException;
import java.security.cert.CertificateExpiredException;
import java.security.cert.X509Certificate;
import java.security.interfaces.ECKey;
import java.security.interfaces.RSAKey;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.NameConstraintValidatorException;
import org.bouncycastle.asn1.x509.NameConstraints;
import org.bouncycastle.asn1.x509.PKIXNameConstraintValidator;
import org.jspecify.annotations.Nullable;

/** The authorities, with all that their files say against them. It finds a peer's paths, and has them validated. */
final class Trust {
    private static final int MAX_PATH_LENGTH = 12;
    private static final int MAX_SIGNATURE_CHECKS = 100;
    private static final int MIN_RSA_BITS = 1024;
    private static final int MIN_EC_BITS = 224;
    private static final Pattern DOMAIN_NAME = Pattern.compile("(?!-)[\\w-]++(?<!-)(\\.(?!-)[\\w-]++(?<!-))++");

    private final Purpose purpose;
    private final List<X509Certificate> listed;
    private final List<X509Certificate> rejected;
    private final Revocations revocations;
    private final Validator validator = new Validator();

    Trust(Purpose purpose, List<X509Certificate> listed, List<X509Certificate> rejected, List<RevocationList> lists)
            throws SetupException {
        this.purpose = purpose;
        this.listed = listed;
        this.rejected = rejected;
        revocations = new Revocations(lists, listed);
    }

    List<X509Certificate> authorities() {
        return listed.stream().filter(authority -> !isRejected(authority)).toList();
    }

    List<String> warnings(Instant now) {
        List<String> warnings = new ArrayList<>(revocations.warnings(now));
        if (!rejected.isEmpty()) {
            warnings.add("trust settings reject " + rejected.size() + " of the authorities for " + purpose
                    + ", such as " + Certificates.describe(rejected.get(0)));
        }
        List<String> outOfDate = Certificates.outOfDate(authorities(), now);
        if (!outOfDate.isEmpty()) {
            warnings.add("dates rule out " + outOfDate.size() + " of the authorities, such as: " + outOfDate.get(0));
        }
        return warnings;
    }

    /** Returns a valid path, leaf first. The host, if any, is the name that the leaf is to stand for. */
    List<X509Certificate> check(X509Certificate[] presented, @Nullable String host, Instant now)
            throws CertificateException {
        List<CertificateException> faults = new ArrayList<>();
        for (List<X509Certificate> path : pathsFrom(List.of(presented[0]), List.of(presented), new AtomicInteger())) {
            try {
                validate(path, host, now);
                return path;
            } catch (CertificateException e) {
                faults.add(e);
            } catch (GeneralSecurityException | RuntimeException e) {
                int index = e instanceof CertPathValidatorException invalid ? Math.max(invalid.getIndex(), 0) : 0;
                String detail = e.getCause() == null ? "" : " (" + Log.describe(e.getCause()) + ")";
                faults.add(Certificates.refusal(path.get(index), "fails validation: " + Log.describe(e) + detail));
            }
        }
        String issuer = Log.quote(presented[0].getIssuerX500Principal().getName());
        throw faults.isEmpty()
                ? Certificates.refusal(
                        presented[0], "of " + issuer + " has no certification path to a trusted authority")
                : faults.get(0);
    }

    /** As in OpenSSL, a listed issuer goes before the peer's copy, and a path goes on through the listed ones above. */
    private List<List<X509Certificate>> pathsFrom(
            List<X509Certificate> start, List<X509Certificate> presented, AtomicInteger checks) {
        X509Certificate last = start.get(start.size() - 1);
        // Past the limit nothing is checked or followed. A listed issuer must not seem absent then.
        Predicate<X509Certificate> signer =
                other -> checks.incrementAndGet() > MAX_SIGNATURE_CHECKS || Certificates.isSignedBy(last, other);
        List<X509Certificate> issuers =
                Certificates.namedAsNext(start, listed).filter(signer).toList();
        if (issuers.isEmpty() && listed.contains(last)) {
            return List.of(start);
        }
        if (issuers.isEmpty()) {
            issuers = Certificates.namedAsNext(start, presented).filter(signer).toList();
        }
        List<List<X509Certificate>> paths = new ArrayList<>();
        for (X509Certificate issuer : issuers) {
            if (start.size() < MAX_PATH_LENGTH && checks.get() <= MAX_SIGNATURE_CHECKS) {
                paths.addAll(pathsFrom(
                        Stream.concat(start.stream(), Stream.of(issuer)).toList(), presented, checks));
            }
        }
        return paths;
    }

    private void validate(List<X509Certificate> path, @Nullable String host, Instant now)
            throws GeneralSecurityException {
        for (X509Certificate link : path) {
            if (!Certificates.isValidAt(link, now)) {
                String phrase = Certificates.outOfDate(List.of(link), now).get(0);
                // The engines choose their alert by the class.
                throw link.getNotAfter().toInstant().isBefore(now)
                        ? new CertificateExpiredException(phrase)
                        : new CertificateException(phrase);
            }
            if (isRejected(link) || !purpose.isAllowedBy(link, link == path.get(0))) {
                throw Certificates.refusal(link, "is not trusted for " + purpose);
            }
            if ((link.getPublicKey() instanceof RSAKey rsa && rsa.getModulus().bitLength() < MIN_RSA_BITS)
                    || (link.getPublicKey() instanceof ECKey ec
                            && ec.getParams().getOrder().bitLength() < MIN_EC_BITS)
                    || (link.getSigAlgName().startsWith("MD") && !listed.contains(link))) {
                throw Certificates.refusal(link, "has a key or a signature that is too weak");
            }
        }
        validator.validate(path, now);
        constrainCommonNames(path, host);
        revocations.check(path, now);
    }

    /** PKIX constrains no common name. But in a leaf with no DNS name, one that has a dot or is the host stands for one. */
    private static void constrainCommonNames(List<X509Certificate> path, @Nullable String host)
            throws CertificateException {
        X509Certificate leaf = path.get(0);
        List<GeneralName> names = Certificates.commonNames(leaf).stream()
                .map(name -> host != null && Certificates.matches(name, host) ? host : name)
                .filter(name -> Certificates.dnsNames(leaf).isEmpty())
                .filter(name -> name.equals(host) || DOMAIN_NAME.matcher(name).matches())
                .map(name -> new GeneralName(GeneralName.dNSName, Certificates.normalHost(name)))
                .toList();
        for (X509Certificate authority : path.subList(1, path.size())) {
            NameConstraints limits =
                    NameConstraints.getInstance(Certificates.extension(authority, Extension.nameConstraints));
            PKIXNameConstraintValidator subtrees = new PKIXNameConstraintValidator();
            if (limits != null && limits.getPermittedSubtrees() != null) {
                subtrees.intersectPermittedSubtree(limits.getPermittedSubtrees());
            }
            if (limits != null && limits.getExcludedSubtrees() != null) {
                Stream.of(limits.getExcludedSubtrees()).forEach(subtrees::addExcludedSubtree);
            }
            try {
                for (GeneralName name : names) {
                    subtrees.checkPermitted(name);
                    subtrees.checkExcluded(name);
                }
            } catch (NameConstraintValidatorException e) {
                throw Certificates.refusal(
                        leaf, "is outside the name constraints of " + Certificates.describe(authority));
            }
        }
    }

    /** A rejection holds for every certificate of that name and key, whoever signed it. */
    private boolean isRejected(X509Certificate certificate) {
        return rejected.stream().anyMatch(other -> Certificates.isSameHolder(certificate, other));
    }
}
