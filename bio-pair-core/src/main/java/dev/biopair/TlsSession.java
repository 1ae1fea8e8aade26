package dev.biopair;

import static java.util.Objects.requireNonNull;

import java.security.cert.X509Certificate;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What one TLS handshake agreed on. It is immutable, holds no secret, and stays valid after the connection has closed. */
public final class TlsSession {
    private final String protocol;
    private final String cipherSuite;
    private final @Nullable String applicationProtocol;
    private final @Nullable String serverName;
    private final @Nullable String keyExchangeGroup;
    private final List<X509Certificate> peerCertificates;
    private final List<X509Certificate> localCertificates;
    private final boolean resumed;
    private final boolean extendedMasterSecret;

    private TlsSession(Builder builder) {
        protocol = builder.protocol;
        cipherSuite = builder.cipherSuite;
        applicationProtocol = builder.applicationProtocol;
        serverName = builder.serverName;
        keyExchangeGroup = builder.keyExchangeGroup;
        peerCertificates = builder.peerCertificates;
        localCertificates = builder.localCertificates;
        resumed = builder.resumed;
        extendedMasterSecret = builder.extendedMasterSecret;
    }

    /**
     * Starts building a session, for an implementation of {@link TlsEndpoint}.
     *
     * @param protocol such as {@code TLSv1.3}
     * @param cipherSuite its standard name
     * @return a builder, for one thread
     */
    public static Builder builder(String protocol, String cipherSuite) {
        return new Builder(protocol, cipherSuite);
    }

    /** {@return the version, such as {@code TLSv1.3}} */
    public String protocol() {
        return protocol;
    }

    /** {@return the standard name of the suite, such as {@code TLS_AES_128_GCM_SHA256}} */
    public String cipherSuite() {
        return cipherSuite;
    }

    /** {@return the protocol that ALPN chose, or null if none was chosen} */
    public @Nullable String applicationProtocol() {
        return applicationProtocol;
    }

    /** {@return the name that the client asked for by SNI, or null if it sent none} The client chose it, so escape it before you log it. */
    public @Nullable String serverName() {
        return serverName;
    }

    /** {@return the group of the key exchange, such as {@code x25519} or {@code X25519MLKEM768}, or null if it is not known} Under TLS 1.2 it is known for an opening, full handshake on an elliptic curve. */
    public @Nullable String keyExchangeGroup() {
        return keyExchangeGroup;
    }

    /** {@return the peer's chain, its own certificate first, or an empty list if it showed none} A resumed session has that of the handshake that it resumes. */
    public List<X509Certificate> peerCertificates() {
        return peerCertificates;
    }

    /** {@return our own chain, or an empty list if we showed none or the engine does not say} */
    public List<X509Certificate> localCertificates() {
        return localCertificates;
    }

    /** {@return whether the handshake resumed an earlier session} */
    public boolean isResumed() {
        return resumed;
    }

    /** {@return whether the keys are bound to the whole handshake: always under TLS 1.3, and under TLS 1.2 by RFC 7627} */
    public boolean hasExtendedMasterSecret() {
        return extendedMasterSecret;
    }

    /** {@return a builder that starts with this session's values} */
    public Builder toBuilder() {
        return builder(protocol, cipherSuite)
                .applicationProtocol(applicationProtocol)
                .serverName(serverName)
                .keyExchangeGroup(keyExchangeGroup)
                .peerCertificates(peerCertificates)
                .localCertificates(localCertificates)
                .resumed(resumed)
                .extendedMasterSecret(extendedMasterSecret);
    }

    /** It leaves out all that the peer chose freely. */
    @Override
    public String toString() {
        return "TlsSession(" + protocol + ", " + cipherSuite + (resumed ? ", resumed)" : ")");
    }

    /** The values of a session. Whatever is not set is null, empty or false. */
    public static final class Builder {
        private final String protocol;
        private final String cipherSuite;
        private @Nullable String applicationProtocol;
        private @Nullable String serverName;
        private @Nullable String keyExchangeGroup;
        private List<X509Certificate> peerCertificates = List.of();
        private List<X509Certificate> localCertificates = List.of();
        private boolean resumed;
        private boolean extendedMasterSecret;

        private Builder(String protocol, String cipherSuite) {
            this.protocol = requireNonNull(protocol, "protocol");
            this.cipherSuite = requireNonNull(cipherSuite, "cipherSuite");
        }

        /**
         * Sets the result of ALPN.
         *
         * @param applicationProtocol as {@link TlsSession} gives it
         * @return this builder
         */
        public Builder applicationProtocol(@Nullable String applicationProtocol) {
            this.applicationProtocol = applicationProtocol;
            return this;
        }

        /**
         * Sets the name that SNI asked for.
         *
         * @param serverName as {@link TlsSession} gives it
         * @return this builder
         */
        public Builder serverName(@Nullable String serverName) {
            this.serverName = serverName;
            return this;
        }

        /**
         * Sets the group of the key exchange.
         *
         * @param keyExchangeGroup as {@link TlsSession} gives it
         * @return this builder
         */
        public Builder keyExchangeGroup(@Nullable String keyExchangeGroup) {
            this.keyExchangeGroup = keyExchangeGroup;
            return this;
        }

        /**
         * Sets the peer's chain.
         *
         * @param peerCertificates as {@link TlsSession} gives it
         * @return this builder
         */
        public Builder peerCertificates(List<X509Certificate> peerCertificates) {
            this.peerCertificates = List.copyOf(peerCertificates);
            return this;
        }

        /**
         * Sets our own chain.
         *
         * @param localCertificates as {@link TlsSession} gives it
         * @return this builder
         */
        public Builder localCertificates(List<X509Certificate> localCertificates) {
            this.localCertificates = List.copyOf(localCertificates);
            return this;
        }

        /**
         * Sets whether the session was resumed.
         *
         * @param resumed as {@link TlsSession} gives it
         * @return this builder
         */
        public Builder resumed(boolean resumed) {
            this.resumed = resumed;
            return this;
        }

        /**
         * Sets whether the keys are bound to the whole handshake.
         *
         * @param extendedMasterSecret as {@link TlsSession} gives it
         * @return this builder
         */
        public Builder extendedMasterSecret(boolean extendedMasterSecret) {
            this.extendedMasterSecret = extendedMasterSecret;
            return this;
        }

        /** {@return the session} */
        public TlsSession build() {
            return new TlsSession(this);
        }
    }
}
