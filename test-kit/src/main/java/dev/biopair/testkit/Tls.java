package dev.biopair.testkit;

import io.netty.handler.ssl.ApplicationProtocolConfig;
import io.netty.handler.ssl.OpenSslSessionContext;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import java.io.UncheckedIOException;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;

/** An engine with a protocol version: one cell of the matrix that {@link EveryTls} runs. */
public record Tls(Engine engine, String protocol) {
    public static final String V12 = "TLSv1.2";
    public static final String V13 = "TLSv1.3";
    public static final Tls JDK12 = new Tls(Engine.JDK, V12);
    public static final Tls JDK13 = new Tls(Engine.JDK, V13);

    /** Every engine under both versions. */
    public static List<Tls> all() {
        return Arrays.stream(Engine.values())
                .flatMap(engine -> Stream.of(new Tls(engine, V12), new Tls(engine, V13)))
                .toList();
    }

    public static List<Tls> halfClosing() {
        return all().stream().filter(tls -> tls.engine.halfCloses()).toList();
    }

    public boolean resumesSessions() {
        return engine != Engine.BOUNCY_CASTLE || !isV13();
    }

    /** What the engine throws when it refuses a peer. */
    public Class<? extends SSLException> refusal() {
        return engine == Engine.BOUNCY_CASTLE ? SSLException.class : SSLHandshakeException.class;
    }

    public boolean isV13() {
        return protocol.equals(V13);
    }

    /** A server with this identity, which trusts {@link Identity#CA} for client certificates. */
    public SslContextBuilder serverBuilder(Identity identity) {
        return configure(show(identity, SslContextBuilder.forServer(identity.key(), identity.certificate())));
    }

    /** A client that trusts {@link Identity#CA}. */
    public SslContextBuilder clientBuilder() {
        return configure(SslContextBuilder.forClient());
    }

    /** The same, with a certificate of its own. */
    public SslContextBuilder clientBuilder(Identity identity) {
        return show(identity, clientBuilder());
    }

    private SslContextBuilder show(Identity identity, SslContextBuilder builder) {
        return engine == Engine.BOUNCY_CASTLE
                ? builder.keyManager(Engine.bouncyCastleKeys(identity))
                : builder.keyManager(identity.key(), identity.certificate());
    }

    /** A new context for {@link Identity#SERVER}, with an empty session cache. */
    public SslContext server() {
        return build(serverBuilder(Identity.SERVER));
    }

    /** A new client context, with an empty session cache. */
    public SslContext client() {
        return build(clientBuilder());
    }

    /** Builds without the checked exception, for use in lambdas. */
    public static SslContext build(SslContextBuilder builder) {
        try {
            return builder.build();
        } catch (SSLException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Lets a tcnative server issue tickets, which the other engines do by default. */
    public static SslContext withTickets(SslContext server) {
        if (server.sessionContext() instanceof OpenSslSessionContext sessions) {
            sessions.setTicketKeys();
        }
        return server;
    }

    /** An ALPN offer that every engine accepts. */
    public static ApplicationProtocolConfig alpn(String... protocols) {
        return new ApplicationProtocolConfig(
                ApplicationProtocolConfig.Protocol.ALPN,
                ApplicationProtocolConfig.SelectorFailureBehavior.NO_ADVERTISE,
                ApplicationProtocolConfig.SelectedListenerFailureBehavior.ACCEPT,
                protocols);
    }

    private SslContextBuilder configure(SslContextBuilder builder) {
        return engine.select(builder).protocols(protocol).trustManager(engine.trust(Identity.CA));
    }

    @Override
    public String toString() {
        return engine + " " + protocol;
    }
}
