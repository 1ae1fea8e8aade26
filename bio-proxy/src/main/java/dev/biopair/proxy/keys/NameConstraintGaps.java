package dev.biopair.proxy.keys;

import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralSubtree;
import org.bouncycastle.asn1.x509.NameConstraintValidatorException;
import org.bouncycastle.asn1.x509.NameConstraints;
import org.bouncycastle.asn1.x509.OtherName;
import org.bouncycastle.asn1.x509.PKIXNameConstraintValidator;
import org.jspecify.annotations.Nullable;

/** Enforces the name constraints that OpenSSL enforces and the {@link Validator} lets pass. */
final class NameConstraintGaps {
    private static final Pattern DOMAIN_NAME = Pattern.compile("(?!-)[\\w-]++(?<!-)(\\.(?!-)[\\w-]++(?<!-))++");
    private static final ASN1ObjectIdentifier UTF8_MAILBOX = new ASN1ObjectIdentifier("1.3.6.1.5.5.7.8.9");

    private NameConstraintGaps() {}

    /** The path has its leaf first. The host, if any, is the name that the leaf is to stand for. */
    static void check(List<X509Certificate> path, @Nullable String host) throws CertificateException {
        for (int i = 1; i < path.size(); i++) {
            NameConstraints constraints =
                    NameConstraints.getInstance(Certificates.extension(path.get(i), Extension.nameConstraints));
            for (X509Certificate link : path.subList(0, constraints == null ? 0 : i)) {
                boolean leaf = link == path.get(0);
                List<GeneralName> names = new ArrayList<>(leaf ? commonNamesAsDnsNames(link, host) : List.of());
                // RFC 5280 exempts the certificate with which an authority changes its key.
                if (leaf || !Certificates.isSelfIssued(link)) {
                    names.addAll(namesOf(link));
                }
                if (!names.stream().allMatch(name -> allows(constraints, name))) {
                    throw Certificates.refusal(
                            link, "is outside the name constraints of " + Certificates.describe(path.get(i)));
                }
            }
        }
    }

    /** In a leaf with no DNS name, a common name stands for one if it has a dot or matches the host. */
    private static List<GeneralName> commonNamesAsDnsNames(X509Certificate leaf, @Nullable String host) {
        if (!Certificates.dnsNames(leaf).isEmpty()) {
            return List.of();
        }
        return Certificates.commonNames(leaf).stream()
                .map(name -> host != null && Certificates.matches(name, host) ? host : name)
                .filter(name -> name.equals(host) || DOMAIN_NAME.matcher(name).matches())
                .map(name -> new GeneralName(GeneralName.dNSName, Certificates.normalHost(name)))
                .toList();
    }

    /** The subject and the alternative names. An address in UTF-8 is constrained as any other email address is. */
    private static List<GeneralName> namesOf(X509Certificate certificate) {
        X500Name subject = Certificates.subject(certificate);
        return Stream.concat(
                        subject.size() == 0 ? Stream.empty() : Stream.of(new GeneralName(subject)),
                        Certificates.alternativeNames(certificate))
                .map(name -> UTF8_MAILBOX.equals(formOf(name))
                        ? new GeneralName(
                                GeneralName.rfc822Name,
                                OtherName.getInstance(name.getName()).getValue().toString())
                        : name)
                .toList();
    }

    private static boolean allows(NameConstraints constraints, GeneralName name) {
        List<GeneralSubtree> permitted = ofSameForm(constraints.getPermittedSubtrees(), name);
        List<GeneralSubtree> excluded = ofSameForm(constraints.getExcludedSubtrees(), name);
        if (!Stream.concat(permitted.stream(), excluded.stream()).allMatch(subtree -> canCompare(subtree, name))
                || excluded.stream().anyMatch(NameConstraintGaps::holdsEveryName)) {
            return false;
        }
        PKIXNameConstraintValidator subtrees = new PKIXNameConstraintValidator();
        subtrees.intersectPermittedSubtree(permitted.toArray(GeneralSubtree[]::new));
        excluded.forEach(subtrees::addExcludedSubtree);
        try {
            subtrees.checkPermitted(name);
            subtrees.checkExcluded(name);
            return true;
        } catch (NameConstraintValidatorException outside) {
            return false;
        }
    }

    /** RFC 5280 has a certificate refused if a constraint cannot be applied to its name. */
    private static boolean canCompare(GeneralSubtree subtree, GeneralName name) {
        String text = name.getName().toString();
        return subtree.getMinimum().signum() == 0
                && subtree.getMaximum() == null
                && switch (name.getTagNo()) {
                    case GeneralName.dNSName, GeneralName.iPAddress, GeneralName.directoryName -> true;
                    case GeneralName.rfc822Name -> text.contains("@");
                    case GeneralName.uniformResourceIdentifier -> text.matches("[^:]*://[^:/].*");
                    default -> false;
                };
    }

    /** Excluding the empty DNS name is the usual way to bar an authority from all host names. */
    private static boolean holdsEveryName(GeneralSubtree subtree) {
        GeneralName base = subtree.getBase();
        return (base.getTagNo() == GeneralName.dNSName || base.getTagNo() == GeneralName.directoryName)
                && base.getName().toString().isEmpty();
    }

    private static List<GeneralSubtree> ofSameForm(GeneralSubtree @Nullable [] subtrees, GeneralName name) {
        return Stream.ofNullable(subtrees)
                .flatMap(Stream::of)
                .filter(subtree -> formOf(subtree.getBase()).equals(formOf(name)))
                .toList();
    }

    /** A name's tag, or for an otherName the identifier of its type. */
    private static Object formOf(GeneralName name) {
        return name.getTagNo() == GeneralName.otherName
                ? OtherName.getInstance(name.getName()).getTypeID()
                : name.getTagNo();
    }
}
