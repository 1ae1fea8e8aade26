package dev.biopair.proxy.keys;

import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;
import org.jspecify.annotations.Nullable;

/** The files that a TLS context is made of. The authorities and the CRLs may be directories. */
public record TlsFiles(
        List<Path> certificates,
        List<Path> keys,
        @Nullable Path authorities,
        List<Path> revocations,
        Password password) {
    /**
     * What they hold.
     *
     * @param trust null for a server that asks for no client certificate
     * @param system the JDK's manager, if the authorities are the system's roots
     * @param leftOut warnings of what the files hold in vain
     */
    record Content(
            List<Credentials> credentials,
            @Nullable Trust trust,
            @Nullable X509TrustManager system,
            List<String> leftOut) {}

    interface Part<T> {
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
        Pairing ours = new Pairing(open(certificates, snapshot), open(keys, snapshot));
        if (authorities == null && purpose == Purpose.CLIENTS) {
            return new Content(ours.credentials(), null, null, ours.leftOut());
        }
        List<RevocationList> lists = new ArrayList<>();
        for (Path path : revocations) {
            lists.addAll(require(path, open(snapshot.filesAt(path), snapshot), KeyFile::revocationLists, "CRL"));
        }
        if (authorities == null) {
            X509TrustManager system = systemManager();
            // The operator did not choose these, and needs no warning of those that have expired.
            List<X509Certificate> roots = Stream.of(system.getAcceptedIssuers())
                    .filter(root -> root.getNotAfter().toInstant().isAfter(Instant.now()))
                    .toList();
            return new Content(ours.credentials(), new Trust(purpose, roots, List.of(), lists), system, ours.leftOut());
        }
        List<KeyFile> files = open(snapshot.filesAt(authorities), snapshot);
        List<X509Certificate> listed = require(authorities, files, KeyFile::certificates, "certificate");
        lists.addAll(all(files, KeyFile::revocationLists));
        Trust trust = new Trust(purpose, listed, all(files, file -> file.rejectedFor(purpose)), lists);
        if (trust.authorities().isEmpty()) {
            throw new SetupException("the trust settings in " + authorities + " reject every authority for " + purpose);
        }
        return new Content(ours.credentials(), trust, null, ours.leftOut());
    }

    static X509TrustManager systemManager() throws SetupException {
        try {
            TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX");
            factory.init((KeyStore) null);
            return (X509TrustManager) factory.getTrustManagers()[0];
        } catch (GeneralSecurityException e) {
            throw new SetupException("cannot read the system's roots: " + Log.describe(e), e);
        }
    }

    private List<KeyFile> open(List<Path> paths, Snapshot snapshot) throws SetupException {
        List<KeyFile> files = new ArrayList<>();
        for (Path path : new LinkedHashSet<>(paths)) {
            files.add(new KeyFile(path, snapshot.bytes(path), password.read(snapshot)));
        }
        return files;
    }

    static <T> List<T> require(Path path, List<KeyFile> files, Part<T> part, String what) throws SetupException {
        List<T> found = all(files, part);
        if (found.isEmpty()) {
            throw files.size() == 1
                    ? files.get(0).lacks(what)
                    : new SetupException("no file in " + path + " holds a " + what);
        }
        return found;
    }

    private static <T> List<T> all(List<KeyFile> files, Part<T> part) throws SetupException {
        Set<T> found = new LinkedHashSet<>();
        for (KeyFile file : files) {
            found.addAll(part.of(file));
        }
        return List.copyOf(found);
    }
}
