package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelHandler;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** An outer TLS layer's events pass through the codec and the inner handler, and say nothing about EAP. */
@ParameterizedClass
@MethodSource("layers")
class EapOuterTlsTest extends CodecTestBase {
    private final boolean stock;
    private final Tls tls;

    /** It fails on the first stray packet, and so says why that does not count. */
    private final EapTlsCodec peerEap =
            EapTlsCodec.peer("alice").maxDiscardedPackets(0).build();

    private EapTlsCodec serverEap = EapTlsCodec.server().build();
    private final BioPairHandler innerPeer;
    private final BioPairHandler innerServer;

    /** The server's EAP-TLS Start, kept back while the outer layer acts. */
    private byte[] start;

    EapOuterTlsTest(boolean stock, Tls tls) {
        this.stock = stock;
        this.tls = tls;
        Identity alice = Identity.CLIENT;
        innerPeer = BioPairHandler.tlsClient(Tls.build(tls.clientBuilder(alice)), "localhost", 1)
                .build();
        innerServer = BioPairHandler.tlsServer(
                        Tls.build(tls.serverBuilder(Identity.SERVER).clientAuth(ClientAuth.REQUIRE)))
                .build();
    }

    static Stream<Arguments> layers() {
        return Stream.of(Tls.JDK12, Tls.JDK13)
                .flatMap(tls -> Stream.of(Arguments.of(true, tls), Arguments.of(false, tls)));
    }

    private ChannelHandler outerClient() {
        return stock
                ? tls.client().newHandler(allocator, "localhost", 1)
                : client(tls).build();
    }

    private ChannelHandler outerServer() {
        return stock ? tls.server().newHandler(allocator) : server(tls).build();
    }

    private void exchangeIdentity() {
        join(channel(peerEap, innerPeer), channel(serverEap, innerServer));
        server.runPendingTasks();
        client.receive(server.takeSent());
        server.receive(client.takeSent());
        start = server.takeSent();
        assertThat(start).endsWith(hex("0d20"));
    }

    private void addOuterLayer() {
        server.pipeline().addFirst("outer", outerServer());
        client.pipeline().addFirst("outer", outerClient());
        link.pump();
        for (SimChannel side : List.of(client, server)) {
            assertThat(side.app.events).contains(SslHandshakeCompletionEvent.SUCCESS);
        }
    }

    private void sendPacket(SimChannel from, byte[] packet) {
        from.pipeline().context(EapTlsCodec.class).writeAndFlush(from.buffer(packet));
        link.pump();
    }

    private void assertAuthenticated() {
        assertThat(serverEap.resultFuture().cause()).isNull();
        assertThat(peerEap.resultFuture().cause()).isNull();
        assertThat(List.of(
                        serverEap.resultFuture(),
                        peerEap.resultFuture(),
                        innerServer.handshakeFuture(),
                        innerPeer.handshakeFuture()))
                .allMatch(result -> result.isSuccess());
    }

    @Test
    void authenticatesInsideIt() {
        join(channel(outerClient(), peerEap, innerPeer), channel(outerServer(), serverEap, innerServer));
        link.pump();
        assertAuthenticated();
    }

    @Test
    void thePeerRefusesASuccessThatFollowsOnlyTheOuterHandshake() {
        join(channel(outerClient(), peerEap, innerPeer), channel(outerServer()));
        server.send(hex("0101 0005 01"));
        link.pump();
        server.send(hex("0301 0004"));
        link.pump();
        assertThat(peerEap.resultFuture().cause()).hasMessageContaining("before the TLS handshake had ended");
    }

    @Test
    void thePeerRefusesASuccessAfterALateOuterHandshake() {
        serverEap = EapTlsCodec.server().allowAnonymousPeer(true).build();
        exchangeIdentity();
        addOuterLayer();
        sendPacket(server, new byte[] {3, (byte) (start[1] - 1), 0, 4});
        assertThat(peerEap.resultFuture().cause()).hasMessageContaining("before the TLS handshake had ended");
    }

    @Test
    void theServerAdmitsNoAnonymousPeerOnTheOuterHandshake() {
        serverEap = EapTlsCodec.server().allowAnonymousPeer(true).build();
        exchangeIdentity();
        addOuterLayer();
        sendPacket(client, new byte[] {2, start[1], 0, 6, 13, 0});
        assertThat(serverEap.resultFuture().cause()).hasMessageContaining("where TLS data was due");
    }

    @Test
    void goesOnAfterALateOuterHandshake() {
        exchangeIdentity();
        addOuterLayer();
        sendPacket(server, start);
        assertAuthenticated();
    }

    @Test
    void goesOnAfterAnOuterHandshakeThatWasGivenUp() {
        exchangeIdentity();
        for (SimChannel side : List.of(client, server)) {
            side.pipeline().addFirst("outer", outerServer()).remove("outer");
            assertThat(side.app.events(SslHandshakeCompletionEvent.class)).anyMatch(event -> !event.isSuccess());
        }
        sendPacket(server, start);
        assertAuthenticated();
    }

    @Test
    void goesOnAfterTheOuterLayerHasEnded() {
        exchangeIdentity();
        addOuterLayer();
        for (SimChannel side : List.of(client, server)) {
            if (side.pipeline().get("outer") instanceof SslHandler outer) {
                outer.closeOutbound();
            } else {
                BioPairHandler.find(side.pipeline()).stop();
            }
        }
        link.pump();
        for (SimChannel side : List.of(client, server)) {
            assertThat(side.app.events).contains(SslCloseCompletionEvent.SUCCESS);
            if (stock) {
                side.pipeline().remove("outer");
            }
        }
        sendPacket(server, start);
        assertAuthenticated();
    }

    @Test
    void aHandshakeFromBeforeTheCodecDoesNotCount() {
        join(channel(innerPeer), channel(innerServer));
        link.pump();
        client.pipeline().addFirst(peerEap);
        client.receive(hex("0301 0004"));
        assertThat(peerEap.resultFuture().isSuccess()).isFalse();
        assertThat(client.isOpen()).isFalse();
    }

    @Test
    void failsWhenTheOuterLayerIsCut() {
        exchangeIdentity();
        addOuterLayer();
        client.cut();
        link.pump();
        assertThat(peerEap.resultFuture().cause()).isNotNull();
        assertThat(serverEap.resultFuture().cause()).isNotNull();
    }
}
