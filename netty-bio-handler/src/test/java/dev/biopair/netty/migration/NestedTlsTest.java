package dev.biopair.netty.migration;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairSslContext;
import dev.biopair.netty.BioPairSslHandler;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** TLS inside TLS, as through an HTTPS proxy. Events do not say which layer fired them; each handler's futures do. */
class NestedTlsTest extends WrappedContextTestBase {
    private final Recorder clientApp = new Recorder();
    private SslHandler clientOuter;
    private SslHandler clientInner;
    private SslHandler serverOuter;
    private SslHandler serverInner;

    /** Netty 4.1 checks no host name by default. */
    private static SslContext verifyingClient(Tls tls) {
        return BioPairSslContext.wrap(tls.client(), options -> options.verifyHostName(true));
    }

    private Channel connect(Tls outer, String outerHost, Tls inner, String innerHost) {
        ByteBufAllocator alloc = ByteBufAllocator.DEFAULT;
        serverOuter =
                wrap(outer.serverBuilder(Identity.CA.issue("proxy.example"))).newHandler(alloc);
        serverInner =
                wrap(inner.serverBuilder(Identity.CA.issue("origin.example"))).newHandler(alloc);
        clientOuter = verifyingClient(outer).newHandler(alloc, outerHost, 1);
        clientInner = verifyingClient(inner).newHandler(alloc, innerHost, 1);
        Stream.of(clientOuter, clientInner, serverOuter, serverInner)
                .forEach(adapter -> witnessed.add(((BioPairSslHandler) adapter).handler()));
        int port =
                loopback.listen(channel -> channel.pipeline().addLast(serverOuter, serverInner, new Recorder().echo()));
        return loopback.connect(port, channel -> channel.pipeline().addLast(clientOuter, clientInner, clientApp));
    }

    @EveryTls
    void bothLayersCarryTheDataAndEndCleanly(Tls outer) throws Exception {
        Tls inner = new Tls(outer.engine(), outer.isV13() ? Tls.V12 : Tls.V13);
        byte[] payload = Payloads.random(300_000, 1);
        Channel client = connect(outer, "proxy.example", inner, "origin.example");

        client.writeAndFlush(Unpooled.wrappedBuffer(payload));
        Await.until("the echo arrives", () -> clientApp.size() == payload.length);

        assertThat(clientApp.bytes()).isEqualTo(payload);
        assertOursCarried(4, payload.length);
        assertThat(clientOuter.engine().getSession().getProtocol()).isEqualTo(outer.protocol());
        assertThat(clientInner.engine().getSession().getProtocol()).isEqualTo(inner.protocol());
        assertThat(clientApp.events(SslHandshakeCompletionEvent.class))
                .containsExactly(SslHandshakeCompletionEvent.SUCCESS, SslHandshakeCompletionEvent.SUCCESS);

        client.close();
        assertThat(serverInner.sslCloseFuture()).succeedsWithin(PATIENCE);
        assertThat(serverOuter.sslCloseFuture()).succeedsWithin(PATIENCE);
    }

    @Test
    void theInnerLayerFailsAlone() throws Exception {
        connect(Tls.JDK13, "proxy.example", Tls.JDK13, "wrong.example");

        assertThat(clientInner.handshakeFuture().await().cause()).hasMessageContaining("wrong.example");
        assertThat(clientOuter.handshakeFuture().isSuccess()).isTrue();
    }

    @Test
    void theOuterLayersFailureFailsTheInner() throws Exception {
        connect(Tls.JDK13, "wrong.example", Tls.JDK13, "origin.example");

        assertThat(clientOuter.handshakeFuture().await().cause()).hasMessageContaining("wrong.example");
        assertThat(clientInner.handshakeFuture().await().cause()).hasStackTraceContaining("wrong.example");
    }
}
