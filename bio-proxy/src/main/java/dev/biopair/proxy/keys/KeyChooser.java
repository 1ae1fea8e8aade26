package dev.biopair.proxy.keys;

import static java.util.Objects.requireNonNullElse;

import java.net.Socket;
import java.security.Principal;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.X509ExtendedKeyManager;
import org.jspecify.annotations.Nullable;

/** Picks among our certificates: a server by the name that the client asks for, and a client by the server's authorities. */
final class KeyChooser extends X509ExtendedKeyManager {
    private final List<Credentials> all;
    private final Map<String, List<Credentials>> byName = new HashMap<>();
    private final List<Credentials> byDefault;

    KeyChooser(List<Credentials> all) {
        this.all = all;
        for (Credentials credentials : all) {
            Certificates.hostNames(credentials.leaf())
                    .forEach(name -> byName.computeIfAbsent(name, key -> new ArrayList<>())
                            .add(credentials));
        }
        // The first, and then its twins with other kinds of key.
        byDefault = all.stream()
                .filter(other -> other == all.get(0)
                        || !Collections.disjoint(
                                Certificates.hostNames(other.leaf()),
                                Certificates.hostNames(all.get(0).leaf())))
                .toList();
    }

    /** The certificates for a name, best first. A wildcard stands for one label, and yields to an exact name. */
    List<Credentials> candidates(@Nullable String requested) {
        String name = Certificates.normalHost(requireNonNullElse(requested, ""));
        int dot = name.indexOf('.');
        List<Credentials> exact = byName.getOrDefault(name, List.of());
        List<Credentials> wild = dot > 0 ? byName.getOrDefault("*" + name.substring(dot), List.of()) : List.of();
        Instant now = Instant.now();
        return Stream.of(exact, wild)
                .map(named -> named.stream()
                        .filter(credentials -> credentials.outOfDate(now) == null)
                        .toList())
                .filter(valid -> !valid.isEmpty())
                .findFirst()
                .orElseGet(() -> !exact.isEmpty() ? exact : !wild.isEmpty() ? wild : validFirst(byDefault, now));
    }

    /** Whether the choice may depend on the client's ciphers too. */
    boolean mixesKindsOfKey() {
        return all.stream()
                        .map(credentials -> credentials.key().getAlgorithm())
                        .distinct()
                        .count()
                > 1;
    }

    @Override
    public @Nullable String chooseEngineServerAlias(String keyType, Principal @Nullable [] issuers, SSLEngine engine) {
        List<Credentials> candidates =
                all.size() == 1 ? all : candidates(ServerNames.requested(engine, engine.getHandshakeSession()));
        return aliasOfFirst(candidates.stream(), keyType);
    }

    @Override
    public @Nullable String chooseEngineClientAlias(
            String[] keyTypes, Principal @Nullable [] issuers, SSLEngine engine) {
        List<Principal> wanted = issuers == null ? List.of() : List.of(issuers);
        List<Credentials> named = all.stream()
                .filter(credentials ->
                        credentials.chain().stream().anyMatch(link -> wanted.contains(link.getIssuerX500Principal())))
                .toList();
        // A server's list is a hint, and may lack authorities that it trusts.
        return aliasOfFirst(validFirst(named.isEmpty() ? all : named, Instant.now()).stream(), keyTypes);
    }

    @Override
    public X509Certificate[] getCertificateChain(String alias) {
        return all.get(Integer.parseInt(alias)).chain().toArray(X509Certificate[]::new);
    }

    @Override
    public PrivateKey getPrivateKey(String alias) {
        return all.get(Integer.parseInt(alias)).key();
    }

    private @Nullable String aliasOfFirst(Stream<Credentials> candidates, String... keyTypes) {
        return candidates
                .filter(credentials -> List.of(keyTypes)
                        .contains(credentials.leaf().getPublicKey().getAlgorithm()))
                .findFirst()
                .map(credentials -> String.valueOf(all.indexOf(credentials)))
                .orElse(null);
    }

    private static List<Credentials> validFirst(List<Credentials> candidates, Instant now) {
        return candidates.stream()
                .sorted(Comparator.comparing(credentials -> credentials.outOfDate(now) != null))
                .toList();
    }

    // The engines ask only the questions above.

    @Override
    public String @Nullable [] getClientAliases(String keyType, Principal[] issuers) {
        return null;
    }

    @Override
    public String @Nullable [] getServerAliases(String keyType, Principal[] issuers) {
        return null;
    }

    @Override
    public @Nullable String chooseClientAlias(String[] keyTypes, Principal[] issuers, Socket socket) {
        return null;
    }

    @Override
    public @Nullable String chooseServerAlias(String keyType, Principal[] issuers, Socket socket) {
        return null;
    }
}
