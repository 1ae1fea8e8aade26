package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.TlsSession;
import dev.biopair.netty.codec.EapTlsKeys;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.Channel;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SniHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.util.concurrent.Future;
import java.security.cert.CertificateEncodingException;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The session, exported keys and channel bindings, on every engine. */
class SessionTest extends HandlerTestBase {
    private static final String HOST = "www.example.test";
    private static final Identity SERVER = Identity.CA.issue(HOST);

    private SslContext clientContext;
    private SslContext serverContext;

    private void makeContexts(Tls tls) {
        SslContextBuilder ofClient = tls.clientBuilder(Identity.CLIENT);
        SslContextBuilder ofServer = tls.serverBuilder(SERVER).clientAuth(ClientAuth.REQUIRE);
        if (NettyFeatures.configuresAlpn(tls)) {
            ofClient.applicationProtocolConfig(Tls.alpn("h2"));
            ofServer.applicationProtocolConfig(Tls.alpn("h2"));
        }
        clientContext = Tls.build(ofClient);
        serverContext = Tls.withTickets(Tls.build(ofServer));
    }

    private BioPairHandler.Builder client() {
        return BioPairHandler.tlsClient(clientContext, HOST, 443);
    }

    private void open() {
        join(client(), BioPairHandler.tlsServer(serverContext));
        link.pump(50).assertDataFlows();
    }

    private void close() {
        client.closeGracefully();
        link.pump();
    }

    private byte[] keysOf(BioPairHandler handler) throws SSLException {
        return handler.exportKeyingMaterial("EXPERIMENTAL test", null, 40);
    }

    @EveryTls
    void bothEndsKnowAFullAndAResumedSessionAlsoAfterTheClose(Tls tls) throws SSLException {
        makeContexts(tls);
        for (boolean again : new boolean[] {false, true}) {
            open();
            String suite = clientTls.engine().getSession().getCipherSuite();
            boolean resumed = again && resumes(tls);
            close();
            for (BioPairHandler end : List.of(clientTls, serverTls)) {
                TlsSession session = end.session();
                assertThat(session.protocol()).isEqualTo(tls.protocol());
                assertThat(session.cipherSuite()).isEqualTo(suite).startsWith("TLS_");
                assertThat(session.applicationProtocol()).isEqualTo(NettyFeatures.configuresAlpn(tls) ? "h2" : null);
                assertThat(session.serverName()).isEqualTo(HOST);
                assertThat(session.isResumed()).isEqualTo(resumed);
                assertThat(session.hasExtendedMasterSecret()).isTrue();
                assertThat(session.peerCertificates())
                        .containsExactly((end == clientTls ? SERVER : Identity.CLIENT).certificate());
                assertThat(session.keyExchangeGroup())
                        .isEqualTo(clientTls.session().keyExchangeGroup());
                assertThat(session.keyExchangeGroup() == null).isEqualTo(resumed && !tls.isV13());
                assertThat(end.channelBinding("tls-server-end-point"))
                        .asHexString()
                        .isEqualToIgnoringCase(sha256OfServer());
            }
        }
    }

    /** Netty does not turn Conscrypt's tickets on, without which it cannot resume under TLS 1.3. */
    private static boolean resumes(Tls tls) {
        return tls.resumesSessions() && !(tls.engine() == Engine.CONSCRYPT && tls.isV13());
    }

    private static String sha256OfServer() {
        try {
            return Payloads.sha256(SERVER.certificate().getEncoded());
        } catch (CertificateEncodingException e) {
            throw new AssertionError(e);
        }
    }

    @EveryTls
    void thereIsNoSessionUntilTheHandshakeHasEndedAndNothingInItThatWasNotSent(Tls tls) {
        join(BioPairHandler.tlsClient(clientContext(tls), "127.0.0.1", newPort()), server(tls));
        assertThat(clientTls.session()).isNull();
        assertThatThrownBy(() -> keysOf(clientTls)).isInstanceOf(IllegalStateException.class);
        link.pump();
        TlsSession session = serverTls.session();
        assertThat(session.peerCertificates()).isEmpty();
        assertThat(session.serverName()).isNull();
        assertThat(session.applicationProtocol()).isNull();
    }

    @EveryTls
    void aSessionIsCompleteThoughTheHostsHandlerBeganItsHandshake(Tls tls) {
        makeContexts(tls);
        for (boolean again : new boolean[] {false, true}) {
            join(clientContext.newHandler(allocator, HOST, 443), new SniHandler(name -> serverContext));
            BioPairSslHandler.takeOver(client.pipeline());
            BioPairSslHandler.takeOver(server.pipeline());
            link.pump().assertDataFlows();
            for (SimChannel end : List.of(client, server)) {
                TlsSession session = BioPairHandler.find(end.pipeline()).session();
                assertThat(session.serverName()).isEqualTo(HOST);
                assertThat(session.isResumed()).isEqualTo(again && resumes(tls));
            }
            close();
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aRenegotiationGivesANewSession(boolean full) {
        // Without ALPN, since Netty asserts that it selects a protocol only once.
        clientContext = Tls.JDK12.client();
        serverContext = Tls.build(Tls.JDK12.serverBuilder(SERVER));
        connect(
                client().allowRenegotiation(true),
                BioPairHandler.tlsServer(serverContext).allowRenegotiation(true));
        TlsSession first = clientTls.session();
        if (full) {
            clientTls.engine().getSession().invalidate();
        }
        Future<Channel> renegotiated = clientTls.renegotiate();
        link.pump();
        assertThat(renegotiated.cause()).isNull();
        assertThat(List.of(clientTls.session(), serverTls.session())).allSatisfy(session -> {
            assertThat(session).isNotSameAs(first);
            assertThat(session.isResumed()).isEqualTo(!full);
            assertThat(session.serverName()).isEqualTo(HOST);
        });
    }

    @EveryTls
    void bothEndsExportTheSameKeysOrSayWhichEnginesCan(Tls tls) throws SSLException {
        makeContexts(tls);
        Set<String> seen = new HashSet<>();
        for (int connection = 0; connection < 3; connection++) {
            open();
            if (!tls.engine().exportsKeys()) {
                assertThatThrownBy(() -> keysOf(serverTls))
                        .isInstanceOf(UnsupportedOperationException.class)
                        .hasMessageContainingAll("Conscrypt", "JDK 25");
                return;
            }
            assertThat(keysOf(clientTls)).hasSize(40).isEqualTo(keysOf(serverTls));
            assertThat(seen.add(Arrays.toString(keysOf(clientTls)))).isTrue();
            assertThat(clientTls.channelBinding("tls-exporter"))
                    .hasSize(32)
                    .isEqualTo(serverTls.channelBinding("tls-exporter"));
            close();
        }
    }

    @Test
    void tlsExporterIsRefusedWhereItsSpecificationLeavesItUndefined() {
        Tls tls = new Tls(Engine.CONSCRYPT, Tls.V12);
        connect(client(tls).allowRenegotiation(true), server(tls));
        assertThatThrownBy(() -> clientTls.channelBinding("tls-exporter"))
                .isInstanceOf(SSLException.class)
                .hasMessageContaining("allowRenegotiation(false)");
        assertThatThrownBy(() -> serverTls.channelBinding("tls-unique")).isInstanceOf(IllegalArgumentException.class);
    }

    @Test
    void overlappingResumptionsNeverGetEachOthersKeys() throws SSLException {
        assumeTrue(Engine.JDK.exportsKeys());
        makeContexts(Tls.JDK12);
        open();
        close();

        // The second resumption stores its randoms while the first is still in its handshake.
        join(client(), BioPairHandler.tlsServer(serverContext));
        Link first = link;
        BioPairHandler firstClient = clientTls;
        Link.move(client, server, Integer.MAX_VALUE);
        Link.move(server, client, Integer.MAX_VALUE);
        open();
        first.pump().assertHandshakesSucceeded();

        assertThat(List.of(firstClient.session(), clientTls.session())).allMatch(TlsSession::isResumed);
        assertThat(keysOf(clientTls)).isEqualTo(keysOf(serverTls));
        assertThatThrownBy(() -> keysOf(firstClient))
                .isInstanceOf(SSLException.class)
                .hasMessageContaining("resumed this TLS 1.2 session");
        assertThatThrownBy(() -> EapTlsKeys.export(firstClient.engine())).isInstanceOf(SSLException.class);
    }
}
