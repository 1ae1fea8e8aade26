package dev.biopair.benchmarks;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import java.util.List;
import java.util.function.UnaryOperator;
import javax.net.ssl.SSLEngine;

/** TLS 1.3 with AES-128-GCM and a P-256 certificate, on one engine. */
record Contexts(SslContext client, SslContext server) {
    private static final String CIPHER = "TLS_AES_128_GCM_SHA256";

    static Contexts of(Engine engine) {
        return of(engine, UnaryOperator.identity());
    }

    /** The JDK then chooses AES-256-GCM. BoringSSL cannot be made to under TLS 1.3. */
    static Contexts withDefaultCiphers(Engine engine) {
        Tls tls = new Tls(engine, Tls.V13);
        return new Contexts(tls.client(), Tls.withTickets(tls.server()));
    }

    static Contexts of(Engine engine, UnaryOperator<SslContextBuilder> clientOptions) {
        List<String> ciphers = engine == Engine.JDK ? List.of(CIPHER) : null;
        Tls tls = new Tls(engine, Tls.V13);
        return new Contexts(
                Tls.build(clientOptions.apply(tls.clientBuilder().ciphers(ciphers))),
                Tls.withTickets(Tls.build(tls.serverBuilder(Identity.SERVER).ciphers(ciphers))));
    }

    /** BoringSSL takes no list for TLS 1.3, so what was chosen is checked. */
    static void checkCipher(ChannelHandler handler) {
        SSLEngine engine = handler instanceof SslHandler stock ? stock.engine() : ((BioPairHandler) handler).engine();
        if (!engine.getSession().getCipherSuite().equals(CIPHER)) {
            throw new IllegalStateException("negotiated " + engine.getSession().getCipherSuite());
        }
    }
}
