package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.testkit.CountingTrustManager;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelFuture;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import java.io.ByteArrayOutputStream;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** The shared suite: every engine and version, against ourselves and against Netty's SslHandler in either role. */
class InteropTest extends HandlerTestBase {
    enum Pairing {
        OURS_TO_OURS,
        OURS_TO_STOCK,
        STOCK_TO_OURS
    }

    @Retention(RetentionPolicy.RUNTIME)
    @ParameterizedTest(name = "{0} {1}")
    @MethodSource("pairings")
    @interface EveryPairing {}

    static Stream<Arguments> pairings() {
        return Tls.all().stream().flatMap(tls -> Arrays.stream(Pairing.values()).map(p -> Arguments.of(tls, p)));
    }

    private SslHandler clientSide;
    private SslHandler serverSide;
    private int port = newPort();

    private void join(Pairing pairing, SslContext clientContext, SslContext serverContext, int bufferSize) {
        clientSide = pairing == Pairing.STOCK_TO_OURS
                ? clientContext.newHandler(allocator, "localhost", port)
                : BioPairHandler.tlsClient(clientContext, "localhost", port)
                        .bufferSize(bufferSize)
                        .build()
                        .asSslHandler();
        serverSide = pairing == Pairing.OURS_TO_STOCK
                ? serverContext.newHandler(allocator)
                : BioPairHandler.tlsServer(serverContext)
                        .bufferSize(bufferSize)
                        .build()
                        .asSslHandler();
        Engine.useTickets(clientSide.engine());
        Engine.useTickets(serverSide.engine());
        join(clientSide, serverSide);
    }

    @EveryPairing
    void carriesEverySizeBothWays(Tls tls, Pairing pairing) {
        join(pairing, clientContext(tls), serverContext(tls), 0);
        ByteArrayOutputStream sent = new ByteArrayOutputStream();
        server.app.echo();
        for (int size : new int[] {1, 2, 511, 2047, 2048, 16_367, 16_368, 16_384, 16_385, 300_000}) {
            byte[] bytes = Payloads.random(size, size);
            sent.writeBytes(bytes);
            ChannelFuture written = client.send(bytes);
            link.pump();
            assertThat(written.isSuccess()).isTrue();
        }
        link.assertHandshakesSucceeded();
        assertThat(clientSide.engine().getSession().getProtocol()).isEqualTo(tls.protocol());
        assertThat(client.app.bytes()).isEqualTo(sent.toByteArray());
    }

    /** Native servers send their tickets with the first write, and a ticket holds the client's certificate. */
    @EveryTls
    void aFirstWriteOfAnySizeMayShareItsSpaceWithTickets(Tls tls) {
        SslContext serverContext =
                Tls.withTickets(Tls.build(tls.serverBuilder(Identity.SERVER).clientAuth(ClientAuth.REQUIRE)));
        for (Identity identity : List.of(Identity.CLIENT, Identity.CA.issue("client", "EC", 9000))) {
            SslContext clientContext = Tls.build(tls.clientBuilder(identity));
            for (int size : new int[] {1, 3000, 16_384, 50_000}) {
                port = newPort();
                join(Pairing.OURS_TO_OURS, clientContext, serverContext, 0);
                byte[] bytes = Payloads.random(size, size);
                server.send(bytes);
                link.pump();
                link.assertHandshakesSucceeded();
                assertThat(client.app.bytes()).isEqualTo(bytes);
            }
        }
    }

    @EveryPairing
    void worksWithAOneBytePairAndOneByteReads(Tls tls, Pairing pairing) {
        join(pairing, clientContext(tls), serverContext(tls), 1);
        server.app.echo();
        client.send("hello");
        link.pump(1);
        link.assertHandshakesSucceeded();
        assertThat(client.app.text()).isEqualTo("hello");
    }

    @EveryPairing
    void closesWithCloseNotify(Tls tls, Pairing pairing) {
        join(pairing, clientContext(tls), serverContext(tls), 0);
        link.pump();
        client.send("last words");
        ChannelFuture closed = client.closeGracefully();
        link.pump();
        assertThat(closed.isSuccess()).isTrue();
        assertThat(server.app.text()).isEqualTo("last words");
        assertThat(server.app.events(SslCloseCompletionEvent.class)).containsExactly(SslCloseCompletionEvent.SUCCESS);
        assertThat(server.app.errors).isEmpty();
    }

    @EveryPairing
    void negotiatesAlpn(Tls tls, Pairing pairing) {
        assumeTrue(NettyFeatures.configuresAlpn(tls));
        join(
                pairing,
                Tls.build(tls.clientBuilder().applicationProtocolConfig(Tls.alpn("h2", "http/1.1"))),
                Tls.build(tls.serverBuilder(Identity.SERVER).applicationProtocolConfig(Tls.alpn("http/1.1"))),
                0);
        link.pump();
        link.assertHandshakesSucceeded();
        assertThat(clientSide.applicationProtocol()).isEqualTo("http/1.1");
        assertThat(serverSide.applicationProtocol()).isEqualTo("http/1.1");
    }

    @EveryPairing
    void authenticatesTheClient(Tls tls, Pairing pairing) throws Exception {
        join(
                pairing,
                Tls.build(tls.clientBuilder(Identity.CLIENT)),
                Tls.build(tls.serverBuilder(Identity.SERVER).clientAuth(ClientAuth.REQUIRE)),
                0);
        link.pump();
        link.assertDataFlows();
        assertThat(serverSide.engine().getSession().getPeerCertificates()[0].getEncoded())
                .isEqualTo(Identity.CLIENT.certificate().getEncoded());
    }

    @EveryPairing
    void resumesASession(Tls tls, Pairing pairing) {
        assumeTrue(tls.resumesSessions());
        CountingTrustManager trust = new CountingTrustManager();
        SslContext clientContext = Tls.build(tls.clientBuilder().trustManager(trust));
        SslContext serverContext = Tls.withTickets(Tls.build(tls.serverBuilder(Identity.SERVER)));
        for (int i = 0; i < 2; i++) {
            join(pairing, clientContext, serverContext, 0);
            link.pump();
            link.assertDataFlows();
            client.closeGracefully();
            link.pump();
        }
        assertThat(trust.fullChecks).as("certificate checks in two connections").hasValue(1);
    }

    @EveryPairing
    void anUntrustedServerHearsTheAlert(Tls tls, Pairing pairing) {
        SslContext stranger =
                Tls.build(tls.serverBuilder(Identity.authority("other").issue("localhost")));
        join(pairing, clientContext(tls), stranger, 0);
        ChannelFuture queued = client.send("secret");
        link.pump();

        Throwable cause = clientSide.handshakeFuture().cause();
        assertThat(cause)
                .isInstanceOf(tls.refusal())
                .hasStackTraceContaining(
                        tls.engine() == Engine.BOUNCY_CASTLE ? "CertificateException" : "certification path");
        assertThat(queued.cause()).isSameAs(cause);
        assertThat(client.isOpen()).isFalse();
        assertThat(serverSide.handshakeFuture().cause()).isInstanceOf(SSLException.class);
        assertThat(server.app.size()).isZero();
    }

    @EveryPairing
    void aMissingClientCertificateFailsBothSides(Tls tls, Pairing pairing) {
        SslContext strict = Tls.build(tls.serverBuilder(Identity.SERVER).clientAuth(ClientAuth.REQUIRE));
        join(pairing, clientContext(tls), strict, 0);
        link.pump();
        assertThat(serverSide.handshakeFuture().cause()).isInstanceOf(SSLException.class);
        assertThat(client.app.errors).isNotEmpty();
        assertThat(client.app.errors.get(0).getCause()).isInstanceOf(SSLException.class);
        assertThat(client.isOpen()).isFalse();
    }
}
