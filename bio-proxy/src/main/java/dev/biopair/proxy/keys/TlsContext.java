package dev.biopair.proxy.keys;

import static java.util.Objects.requireNonNullElse;

import dev.biopair.netty.SessionCheck;
import dev.biopair.proxy.report.Log;
import dev.biopair.proxy.report.SetupException;
import io.netty.channel.ChannelHandler;
import io.netty.handler.ssl.ApplicationProtocolConfig;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.OpenSsl;
import io.netty.handler.ssl.OpenSslCachingX509KeyManagerFactory;
import io.netty.handler.ssl.OpenSslCredential;
import io.netty.handler.ssl.OpenSslCredentialBuilder;
import io.netty.handler.ssl.OpenSslSessionTicketKey;
import io.netty.handler.ssl.ReferenceCountedOpenSslContext;
import io.netty.handler.ssl.ReferenceCountedOpenSslEngine;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import io.netty.handler.ssl.util.KeyManagerFactoryWrapper;
import io.netty.util.AbstractReferenceCounted;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.security.interfaces.ECKey;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLHandshakeException;
import org.bouncycastle.asn1.sec.SECObjectIdentifiers;
import org.jspecify.annotations.Nullable;

/** The engines' contexts for one reading of the files. A connection holds a reference until its handshake has ended. */
public final class TlsContext extends AbstractReferenceCounted {
    public static final String LOSS = "That engine lacks the post-quantum key exchange X25519MLKEM768";

    /** For the few clients that take no ticket. */
    private static final int SERVER_SESSIONS = 2048;

    /** A server sends more tickets than a client uses, so this cache always fills. */
    private static final int CLIENT_SESSIONS = 128;

    private final TlsPolicy policy;
    private final TlsFiles.Content content;
    private final KeyChooser keys;
    private final Map<Credentials, OpenSslCredential> nativeKeys = new HashMap<>();
    private final @Nullable String objection;
    private final @Nullable SslContext fallback;
    private final SslContext first;
    private volatile SslContext preferred;

    TlsContext(TlsPolicy policy, TlsFiles.Content content) throws SetupException {
        this.policy = policy;
        this.content = content;
        keys = new KeyChooser(content.credentials());
        for (Credentials ours : content.credentials()) {
            if (policy.isServer() && !policy.ciphers().suit(ours.key())) {
                throw new SetupException("--ciphers names no suite for the kind of key that " + ours.file() + " has");
            }
        }
        boolean wanted = policy.tcnative() != TlsPolicy.Tcnative.NEVER && OpenSsl.isAvailable();
        objection = wanted ? policy.objectionToTcnative(content) : null;
        boolean tcnative = wanted && objection == null;
        boolean mayFallBack = !policy.isServer() && policy.tcnative() != TlsPolicy.Tcnative.ALWAYS;
        fallback = tcnative && mayFallBack ? build(SslProvider.JDK) : null;
        first = build(tcnative ? SslProvider.OPENSSL_REFCNT : SslProvider.JDK);
        preferred = first;
        if (tcnative && policy.isServer() && keys.mixesKindsOfKey()) {
            for (Credentials ours : content.credentials()) {
                X509Certificate[] chain = ours.chain().toArray(X509Certificate[]::new);
                nativeKeys.put(
                        ours,
                        OpenSslCredentialBuilder.forX509(ours.key(), chain).build());
            }
        }
    }

    public SslContext preferred() {
        return preferred;
    }

    /** For a client whose handshake has failed: the JDK's engine, which knows more kinds of key, unless that was it. */
    public @Nullable SslContext fallbackFrom(SslContext failed) {
        return failed == fallback ? null : fallback;
    }

    /**
     * For one handshake with those engines. Anyone on the path can make a handshake fail, so a second one counts only if
     * the target then proves to have a key that BoringSSL cannot verify.
     */
    public SessionCheck fallbackCheck(SslContext engines) {
        boolean retry = engines == fallback && preferred != engines;
        return engine -> {
            if (retry
                    && suitsTcnative(
                            engine.getSession().getPeerCertificates()[0].getPublicKey())) {
                throw new SSLHandshakeException(
                        "tcnative failed, and not for the target's key. If the target needs the JDK's engine, give --no-tcnative");
            }
        };
    }

    /** Has later handshakes start with the engine that the target's key needs. Returns whether that is newly the JDK's. */
    public boolean succeededWith(SslContext used, @Nullable X509Certificate peer) {
        SslContext before = preferred;
        if (used == fallback && peer != null) {
            preferred = suitsTcnative(peer.getPublicKey()) ? first : used;
        }
        return preferred != before && preferred == fallback;
    }

    private static boolean suitsTcnative(PublicKey key) {
        return key instanceof ECKey
                ? !SECObjectIdentifiers.secp521r1.equals(Certificates.curveOf(key))
                : key.getAlgorithm().equals("RSA");
    }

    /** What must see a client's hello before the server's engine does, if anything. */
    public @Nullable ChannelHandler helloReaderFor(SSLEngine engine) {
        if (!(engine instanceof ReferenceCountedOpenSslEngine tcnative)) {
            return new HelloReader(name -> ServerNames.note(engine, name));
        }
        // Given them all, BoringSSL picks one that the client's ciphers can use. Netty would go by our ciphers alone.
        return nativeKeys.isEmpty()
                ? null
                : new HelloReader(name -> {
                    for (Credentials candidate : keys.candidates(name)) {
                        tcnative.addCredential(Objects.requireNonNull(nativeKeys.get(candidate)));
                    }
                });
    }

    List<Credentials> credentials() {
        return content.credentials();
    }

    String engine() {
        return preferred instanceof ReferenceCountedOpenSslContext
                ? "tcnative (" + OpenSsl.versionString() + ")"
                : "jdk";
    }

    @Nullable
    String objectionToTcnative() {
        return objection;
    }

    List<String> warnings(Instant now) {
        List<String> warnings = new ArrayList<>(content.leftOut());
        credentials().forEach(ours -> warnings.addAll(ours.warnings(now)));
        Stream.ofNullable(content.trust()).forEach(trust -> warnings.addAll(trust.warnings(now)));
        return warnings;
    }

    private SslContext build(SslProvider provider) throws SetupException {
        try {
            KeyManagerFactory factory = new KeyManagerFactoryWrapper(keys);
            // Otherwise tcnative parses a key again whenever the choice changes.
            factory = provider == SslProvider.JDK ? factory : new OpenSslCachingX509KeyManagerFactory(factory);
            SslContextBuilder builder = policy.isServer()
                    ? SslContextBuilder.forServer(factory)
                    : SslContextBuilder.forClient().keyManager(factory);
            Trust trust = content.trust();
            if (trust != null) {
                builder.trustManager(new PeerVerifier(trust, content.system(), policy))
                        .clientAuth(ClientAuth.REQUIRE);
            }
            policy.ciphers().applyTo(builder, provider);
            SslContext built = builder.sslProvider(provider)
                    .protocols(policy.protocols())
                    .sessionCacheSize(policy.isServer() ? SERVER_SESSIONS : CLIENT_SESSIONS)
                    .applicationProtocolConfig(alpn(policy.applicationProtocols()))
                    .build();
            if (built instanceof ReferenceCountedOpenSslContext tcnative) {
                // Given no keys, BoringSSL makes its own for tickets, and replaces them every two days.
                tcnative.sessionContext().setTicketKeys(new OpenSslSessionTicketKey[0]);
            }
            return built;
        } catch (IOException | IllegalArgumentException e) {
            throw new SetupException(
                    "the TLS engine refuses "
                            + credentials().stream()
                                    .map(Credentials::file)
                                    .distinct()
                                    .toList() + ": " + Log.describe(requireNonNullElse(e.getCause(), e)),
                    e);
        }
    }

    /** A peer with no protocol in common goes on without one, since tcnative cannot refuse it. */
    private static @Nullable ApplicationProtocolConfig alpn(List<String> protocols) {
        return protocols.isEmpty()
                ? null
                : new ApplicationProtocolConfig(
                        ApplicationProtocolConfig.Protocol.ALPN,
                        ApplicationProtocolConfig.SelectorFailureBehavior.NO_ADVERTISE,
                        ApplicationProtocolConfig.SelectedListenerFailureBehavior.ACCEPT,
                        protocols);
    }

    /** A native engine holds references of its own, and so outlives this. */
    @Override
    protected void deallocate() {
        nativeKeys.values().forEach(OpenSslCredential::release);
        ReferenceCountUtil.release(first);
    }

    @Override
    public TlsContext touch(Object hint) {
        return this;
    }
}
