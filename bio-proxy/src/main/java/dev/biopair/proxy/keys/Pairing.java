package dev.biopair.proxy.keys;

import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Matches our keys with our certificates by content, so that their order does not matter, and notes what is left over. */
final class Pairing {
    private final List<Credentials> credentials = new ArrayList<>();
    private final Set<String> leftOut = new LinkedHashSet<>();
    private final Map<Path, List<PrivateKey>> keys = new LinkedHashMap<>();
    private final Map<Path, List<X509Certificate>> certificates = new LinkedHashMap<>();

    Pairing(List<KeyFile> certificateFiles, List<KeyFile> keyFiles) throws SetupException {
        for (KeyFile file : certificateFiles) {
            certificates.put(file.path, require(file, KeyFile::certificates, "certificate"));
        }
        for (KeyFile file : keyFiles) {
            keys.put(file.path, require(file, KeyFile::keys, "private key"));
            certificates.computeIfAbsent(file.path, path -> ifReadable(file, KeyFile::certificates));
        }
        Set<PrivateKey> matched = new HashSet<>();
        for (KeyFile file : certificateFiles) {
            List<Credentials> pairs = match(file, keyFiles, keyFiles);
            // With fewer keys than certificates, some come in their certificate's file.
            boolean needsOwn = pairs.isEmpty() && keyFiles.size() < certificateFiles.size();
            keys.put(
                    file.path,
                    keyFiles.isEmpty()
                            ? require(file, KeyFile::keys, "private key")
                            : needsOwn ? file.keys() : ifReadable(file, KeyFile::keys));
            pairs.addAll(match(file, List.of(file), keyFiles));
            if (pairs.isEmpty()) {
                throw mismatch(keyFiles.isEmpty() ? List.of(file) : keyFiles, List.of(file));
            }
            pairs.forEach(pair -> matched.add(pair.key()));
            // A renewed certificate is often added to a file that still has the old one.
            List<Credentials> valid = pairs.stream()
                    .distinct()
                    .filter(pair -> pair.outOfDate(Instant.now()) == null)
                    .toList();
            credentials.addAll(valid.isEmpty() ? pairs.subList(0, 1) : valid);
        }
        for (KeyFile file : keyFiles) {
            if (Collections.disjoint(matched, keysIn(file))) {
                throw mismatch(List.of(file), certificateFiles);
            }
        }
        Stream.concat(certificateFiles.stream(), keyFiles.stream()).forEach(file -> noteUnused(file, matched));
    }

    List<Credentials> credentials() {
        return credentials;
    }

    List<String> leftOut() {
        return List.copyOf(leftOut);
    }

    private List<Credentials> match(KeyFile file, List<KeyFile> keySources, List<KeyFile> chainSources)
            throws SetupException {
        List<X509Certificate> further = chainSources.stream()
                .flatMap(source -> certificatesIn(source).stream())
                .toList();
        List<Credentials> pairs = new ArrayList<>();
        for (KeyFile source : keySources) {
            try {
                pairs.addAll(Credentials.match(file.path, keysIn(source), certificatesIn(file), further));
            } catch (GeneralSecurityException e) {
                throw new SetupException("cannot sign with the key in " + source.path + ": " + Log.describe(e), e);
            }
        }
        return pairs;
    }

    private void noteUnused(KeyFile file, Set<PrivateKey> matched) {
        List<String> unused = new ArrayList<>(file.otherLabels());
        keysIn(file).stream()
                .filter(key -> !matched.contains(key))
                .forEach(key ->
                        unused.add("a private key (" + key.getAlgorithm() + ") that has no certificate in --cert"));
        certificatesIn(file).stream()
                .filter(certificate ->
                        credentials.stream().noneMatch(ours -> ours.chain().contains(certificate)))
                .forEach(certificate -> unused.add("the certificate " + Certificates.describe(certificate)
                        + (Certificates.isValidAt(certificate, Instant.now())
                                ? ", which is in no chain that is sent"
                                : ", which is out of date")));
        if (!unused.isEmpty()) {
            leftOut.add("left out of " + file.path + ": " + String.join("; ", unused));
        }
    }

    private List<PrivateKey> keysIn(KeyFile file) {
        return keys.getOrDefault(file.path, List.of());
    }

    private List<X509Certificate> certificatesIn(KeyFile file) {
        return certificates.getOrDefault(file.path, List.of());
    }

    private static <T> List<T> require(KeyFile file, TlsFiles.Part<T> part, String what) throws SetupException {
        return TlsFiles.require(file.path, List.of(file), part, what);
    }

    /** For what a file holds beyond what it was given for. */
    private <T> List<T> ifReadable(KeyFile file, TlsFiles.Part<T> part) {
        try {
            return part.of(file);
        } catch (SetupException e) {
            leftOut.add("left out a part of a file: " + e.getMessage());
            return List.of();
        }
    }

    private static SetupException mismatch(List<KeyFile> keyFiles, List<KeyFile> certificateFiles) {
        return new SetupException(
                "the key in " + either(keyFiles) + " does not match the certificate in " + either(certificateFiles));
    }

    private static String either(List<KeyFile> files) {
        return files.stream().map(file -> file.path.toString()).collect(Collectors.joining(" or "));
    }
}
