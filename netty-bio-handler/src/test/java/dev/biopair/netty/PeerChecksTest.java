package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.mockito.AdditionalAnswers.delegatesTo;
import static org.mockito.Mockito.mock;

import dev.biopair.BioFilter;
import dev.biopair.TlsFilter;
import dev.biopair.testkit.DelegatingEngine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.Tls;
import io.netty.handler.ssl.SslContext;
import java.security.cert.CertificateException;
import java.util.List;
import java.util.function.Function;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLParameters;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A check of the peer is applied, or the handler is not built. */
class PeerChecksTest extends HandlerTestBase {
    private BioFilter filterThatHidesItsTls() {
        TlsFilter tls = new TlsFilter(clientContext(Tls.JDK13).newEngine(allocator, "other.example", 1));
        return mock(BioFilter.class, delegatesTo(tls));
    }

    @Test
    void aFilterThatIsNotKnownAsTlsIsRefusedWithACheck() {
        assertThatThrownBy(BioPairHandler.forFilter(filterThatHidesItsTls()).sessionCheck(engine -> {})::build)
                .isInstanceOf(IllegalStateException.class)
                .hasMessageContaining("cannot be checked");
        assertThatThrownBy(BioPairHandler.forFilter(filterThatHidesItsTls()).verifyHostName(true)::build)
                .hasMessageContaining("cannot be checked");
        assertThat(BioPairHandler.forFilter(filterThatHidesItsTls())
                        .verifyHostName(false)
                        .build())
                .isNotNull();
    }

    @Test
    void anEngineThatDropsItsParametersIsRefusedWithANameCheck() {
        SslContext lax = Tls.build(NettyFeatures.withoutHostNameCheck(Tls.JDK13.clientBuilder()));
        SSLEngine forgetful = new DelegatingEngine(lax.newEngine(allocator, "other.example", 1)) {
            @Override
            public void setSSLParameters(SSLParameters parameters) {}
        };
        assertThatThrownBy(BioPairHandler.tlsClient(forgetful)::build)
                .hasMessageContaining("host name cannot be verified");
    }

    @Test
    void aDtlsEngineIsRefusedByName() throws Exception {
        SSLContext dtls = SSLContext.getInstance("DTLS");
        dtls.init(null, null, null);
        assertThatThrownBy(() -> BioPairHandler.tlsServer(dtls.createSSLEngine()))
                .isInstanceOf(IllegalArgumentException.class)
                .hasMessageContaining("DTLS");

        client = channel(BioPairHandler.tlsClient(new DelegatingEngine(dtls.createSSLEngine()))
                .build());
        assertThat(onlyError(client)).hasMessageContaining("DTLS");
    }

    @Test
    void aTlsWithoutAnEngineGetsEveryCheckButOneThatNeedsAnEngine() {
        Function<String, BioPairHandler.Builder> clientOf = host -> BioPairHandler.forFilter(SecondTls.of(
                Tls.build(NettyFeatures.withoutHostNameCheck(Tls.JDK13.clientBuilder()))
                        .newEngine(allocator, host, 1),
                false));
        assertThatThrownBy(clientOf.apply("localhost").sessionCheck(engine -> {})::build)
                .hasMessageContaining("use peerCheck");

        join(clientOf.apply("other.example").verifyHostName(true), server(Tls.JDK13));
        link.pump();
        assertThat(clientTls.handshakeFuture().cause()).hasMessageContaining("other.example");

        Exception refusal = new CertificateException("refused");
        join(
                clientOf.apply("localhost").peerCheck(session -> {
                    assertThat(session.peerCertificates()).containsExactly(Identity.SERVER.certificate());
                    throw refusal;
                }),
                server(Tls.JDK13));
        client.send("secret");
        assertThat(link.pump().server().app.text()).isEmpty();
        assertThat(clientTls.handshakeFuture().cause()).isSameAs(refusal);
        assertThat(clientTls.session()).isNull();
        assertThatThrownBy(() -> clientTls.channelBinding("tls-server-end-point"))
                .isInstanceOf(IllegalStateException.class);
        assertThatThrownBy(clientTls::engine).hasMessageContaining("no SSLEngine");
    }

    @EveryTls
    void aSessionThatWasMadeWithoutANameCheckDoesNotGetRoundOne(Tls tls) {
        SslContext context = tls.client();
        SslContext serverContext = Tls.withTickets(tls.server());
        for (String host : List.of("localhost", "other.example")) {
            connect(
                    BioPairHandler.tlsClient(context, host, 443).verifyHostName(false),
                    BioPairHandler.tlsServer(serverContext));
            link.assertDataFlows();
            client.closeGracefully();
            link.pump();

            join(BioPairHandler.tlsClient(context, host, 443), BioPairHandler.tlsServer(serverContext));
            client.send("secret");
            assertThat(link.pump().server().app.text()).isEqualTo(host.equals("localhost") ? "secret" : "");
        }
    }

    @ParameterizedTest
    @CsvSource({"localhost, secret", "other.example, ''"})
    void aNameCheckThatComesAfterTheCertificateIsStillApplied(String host, String arrives) {
        SslContext lax = Tls.build(NettyFeatures.withoutHostNameCheck(Tls.JDK12.clientBuilder()));
        join(lax.newHandler(allocator, host, 443), server(Tls.JDK12).build());
        Link.move(client, server, Integer.MAX_VALUE);
        Link.move(server, client, Integer.MAX_VALUE);
        BioPairSslHandler.takeOver(client.pipeline(), builder -> builder.verifyHostName(true));
        client.send("secret");
        assertThat(link.pump().server().app.text()).isEqualTo(arrives);
    }
}
