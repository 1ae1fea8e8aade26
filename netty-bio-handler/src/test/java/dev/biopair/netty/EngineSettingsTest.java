package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;
import static org.mockito.AdditionalAnswers.delegatesTo;
import static org.mockito.Mockito.mock;
import static org.mockito.Mockito.mockingDetails;

import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;

/** What a server sets on its engine after adding the handler still counts, as it does with SslHandler. */
class EngineSettingsTest extends HandlerTestBase {
    @EveryTls
    void aClientCertificateCanBeDemandedAfterTheHandlerIsAdded(Tls tls) {
        SslHandler adapter = BioPairSslContext.wrap(serverContext(tls)).newHandler(allocator);
        join(client(tls).build(), adapter);
        server.send("flushed before any input");
        adapter.engine().setNeedClientAuth(true);
        link.pump();
        assertThat(adapter.handshakeFuture().cause()).isInstanceOf(SSLException.class);
        assertThat(client.app.text()).isEmpty();
    }

    @Test
    void aServerOnlyAsksItsEngineForItsRoleUntilInputArrives() {
        SSLEngine engine =
                mock(SSLEngine.class, delegatesTo(serverContext(Tls.JDK13).newEngine(allocator)));
        server = channel(BioPairHandler.tlsServer(engine).build());
        server.send("early");
        server.read();
        assertThat(mockingDetails(engine).getInvocations())
                .allSatisfy(call -> assertThat(call.getMethod().getName()).endsWith("UseClientMode"));
    }

    /** A local channel and an HTTP/2 stream deliver waiting input from inside read(). */
    @EveryTls
    void inputThatComesWhileTheHandlerIsAddedWaitsForTheRestOfTheSetUp(Tls tls) {
        autoRead = false;
        client = channel(client(tls).build());
        server = channel(new ChannelOutboundHandlerAdapter() {
            @Override
            public void read(ChannelHandlerContext ctx) {
                if (client.inTransit() > 0) {
                    ctx.fireChannelRead(server.buffer(client.takeSent())).fireChannelReadComplete();
                } else {
                    ctx.read();
                }
            }
        });
        serverTls = server(tls).build();
        server.pipeline().addBefore("app", null, serverTls);
        assertThat(server.inTransit()).isZero();
        serverTls.engine().setNeedClientAuth(true);
        server.runPendingTasks();
        new Link(client, server).pump();
        assertThat(server.app.events(SslHandshakeCompletionEvent.class))
                .singleElement()
                .satisfies(event -> assertThat(event.cause()).isInstanceOf(SSLException.class));
    }
}
