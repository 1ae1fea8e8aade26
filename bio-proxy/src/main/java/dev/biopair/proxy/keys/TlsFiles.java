package dev.biopair.proxy.keys;

import static java.util.Objects.requireNonNullElse;

import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.cert.X509CRL;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The files that a TLS context is made of. The authorities and the CRLs may be directories. */
public record TlsFiles(
        List<Path> certificates,
        List<Path> keys,
        @Nullable Path authorities,
        List<Path> revocations,
        Password password) {
    /** What they hold. The trust is null for a server that asks for no client certificate. */
    record Content(List<Credentials> credentials, @Nullable Trust trust) {}

    private interface Part<T> {
        List<T> of(KeyFile file) throws SetupException;
    }

    List<Path> paths() {
        return Stream.of(
                        certificates.stream(),
                        keys.stream(),
                        revocations.stream(),
                        Stream.of(authorities, password.file()))
                .flatMap(Function.identity())
                .filter(Objects::nonNull)
                .toList();
    }

    Content read(Snapshot snapshot, Purpose purpose) throws SetupException {
        List<Credentials> credentials = credentials(snapshot);
        return new Content(
                credentials, authorities == null && purpose == Purpose.CLIENTS ? null : trust(snapshot, purpose));
    }

    /** Keys are matched with certificates by content, so their order does not matter. */
    List<Credentials> credentials(Snapshot snapshot) throws SetupException {
        List<Credentials> found = new ArrayList<>();
        Set<Path> unused = new LinkedHashSet<>(keys);
        for (Path file : new LinkedHashSet<>(certificates)) {
            List<X509Certificate> chain = require(file, snapshot, KeyFile::certificates, "certificate");
            // With fewer keys than certificates, some come in their certificate's file.
            boolean mayHoldKey = keys.isEmpty()
                    || (keys.size() < certificates.size()
                            && !read(file, snapshot, KeyFile::keys).isEmpty());
            List<Path> keyFiles = mayHoldKey ? List.of(file) : keys;
            Credentials matched = null;
            for (Path keyFile : keyFiles) {
                Credentials candidate = match(file, chain, keyFile, snapshot);
                if (candidate != null) {
                    matched = requireNonNullElse(matched, candidate);
                    unused.remove(keyFile);
                }
            }
            if (matched == null) {
                throw mismatch(keyFiles, List.of(file));
            }
            found.add(matched);
        }
        if (!unused.isEmpty()) {
            throw mismatch(unused, certificates);
        }
        return found;
    }

    Trust trust(Snapshot snapshot, Purpose purpose) throws SetupException {
        List<X509CRL> lists = new ArrayList<>();
        for (Path path : revocations) {
            lists.addAll(requireAt(path, snapshot, KeyFile::revocationLists, "CRL"));
        }
        if (authorities == null) {
            // The operator did not choose these, and needs no warning of those that have expired.
            List<X509Certificate> roots = Trust.systemRoots().stream()
                    .filter(root -> root.getNotAfter().toInstant().isAfter(Instant.now()))
                    .toList();
            return new Trust(purpose, roots, List.of(), lists);
        }
        List<X509Certificate> listed = requireAt(authorities, snapshot, KeyFile::certificates, "certificate");
        lists.addAll(readAt(authorities, snapshot, KeyFile::revocationLists));
        Trust trust =
                new Trust(purpose, listed, readAt(authorities, snapshot, file -> file.rejectedFor(purpose)), lists);
        if (trust.authorities().isEmpty()) {
            throw new SetupException("the trust settings in " + authorities + " reject every authority for " + purpose);
        }
        return trust;
    }

    private @Nullable Credentials match(Path file, List<X509Certificate> chain, Path keyFile, Snapshot snapshot)
            throws SetupException {
        try {
            return Credentials.match(file, require(keyFile, snapshot, KeyFile::keys, "private key"), chain);
        } catch (GeneralSecurityException e) {
            throw new SetupException("cannot sign with the key in " + keyFile + ": " + Log.describe(e), e);
        }
    }

    private static SetupException mismatch(Collection<Path> keyFiles, Collection<Path> certificateFiles) {
        return new SetupException(
                "the key in " + either(keyFiles) + " does not match the certificate in " + either(certificateFiles));
    }

    private static String either(Collection<Path> files) {
        return files.stream().map(Path::toString).collect(Collectors.joining(" or "));
    }

    private <T> List<T> requireAt(Path path, Snapshot snapshot, Part<T> part, String what) throws SetupException {
        if (!snapshot.directories().containsKey(path)) {
            return require(path, snapshot, part, what);
        }
        List<T> found = readAt(path, snapshot, part);
        if (found.isEmpty()) {
            throw new SetupException("no file in " + path + " holds a " + what);
        }
        return found;
    }

    private <T> List<T> readAt(Path path, Snapshot snapshot, Part<T> part) throws SetupException {
        Set<T> found = new LinkedHashSet<>();
        for (Path file : snapshot.filesAt(path)) {
            found.addAll(read(file, snapshot, part));
        }
        return List.copyOf(found);
    }

    private <T> List<T> require(Path file, Snapshot snapshot, Part<T> part, String what) throws SetupException {
        List<T> found = read(file, snapshot, part);
        if (found.isEmpty()) {
            throw new KeyFile(file, snapshot.bytes(file), "").lacks(what);
        }
        return found;
    }

    private <T> List<T> read(Path file, Snapshot snapshot, Part<T> part) throws SetupException {
        String exact = password.read(snapshot);
        try {
            return part.of(new KeyFile(file, snapshot.bytes(file), exact));
        } catch (SetupException e) {
            // Spaces may be part of a password, but editors and Windows' echo also leave them behind one.
            if (exact.equals(exact.stripTrailing())) {
                throw e;
            }
            return part.of(new KeyFile(file, snapshot.bytes(file), exact.stripTrailing()));
        }
    }
}
