package dev.biopair.proxy;

import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The files that a TLS context is made of. */
record TlsFiles(
        @Nullable Path certificate,
        @Nullable Path key,
        @Nullable Path authorities,
        Password password) {
    private interface Part<T> {
        T of(KeyFile file) throws SetupException;
    }

    List<Path> paths() {
        return Stream.of(certificate, key, authorities, password.file())
                .filter(Objects::nonNull)
                .toList();
    }

    @Nullable
    Credentials credentials(Snapshot snapshot) throws SetupException {
        if (certificate == null) {
            return null;
        }
        Path keyPath = key == null ? certificate : key;
        List<X509Certificate> certificates = read(certificate, snapshot, KeyFile::certificates);
        List<PrivateKey> keys = read(keyPath, snapshot, KeyFile::keys);
        try {
            Credentials matched = Credentials.match(keys, certificates);
            if (matched == null) {
                throw new SetupException("the key in " + keyPath + " does not match the certificate in " + certificate);
            }
            return matched;
        } catch (GeneralSecurityException e) {
            throw new SetupException("cannot sign with the key in " + keyPath + ": " + Log.describe(e), e);
        }
    }

    /** Empty if no file was given. */
    List<X509Certificate> trusted(Snapshot snapshot) throws SetupException {
        return authorities == null ? List.of() : read(authorities, snapshot, KeyFile::certificates);
    }

    private <T> T read(Path file, Snapshot snapshot, Part<T> part) throws SetupException {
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
