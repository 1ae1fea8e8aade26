package dev.biopair.hosts;

import dev.biopair.testkit.Identity;

/** The certificates that the two ends show. Each end trusts {@link Identity#CA} alone. */
public record Credentials(Identity server, Identity client) {
    public static final Credentials GOOD = new Credentials(Identity.SERVER, Identity.CLIENT);

    /** Has the trusted authority's name and another key, so that a client offers the certificates that it signed. */
    private static final Identity IMPOSTOR = Identity.authority(
            Identity.CA.certificate().getSubjectX500Principal().getName().substring("CN=".length()));

    public static final Credentials UNTRUSTED_CLIENT = new Credentials(Identity.SERVER, IMPOSTOR.issue("client"));

    /** Servers that a client must refuse. */
    public enum WrongServer {
        UNTRUSTED(IMPOSTOR.issue("localhost")),
        OTHER_NAME(Identity.CA.issue("other.example"));

        private final Identity identity;

        WrongServer(Identity identity) {
            this.identity = identity;
        }

        public Credentials credentials() {
            return new Credentials(identity, Identity.CLIENT);
        }
    }
}
