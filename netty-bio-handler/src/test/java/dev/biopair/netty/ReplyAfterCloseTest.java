package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.ssl.SslClosedEngineException;
import java.time.Duration;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A client sends a request and close_notify, and waits for a reply. The proxy's tests do the same with GnuTLS. */
class ReplyAfterCloseTest {
    private BioPairHandler client;
    private BioPairHandler server;
    private Link link;

    private void connect(Tls tls, boolean adapter) {
        client = BioPairHandler.tlsClient(new Tls(Engine.TCNATIVE, tls.protocol()).client(), "localhost", 443)
                .build();
        server = BioPairHandler.tlsServer(tls.server()).build();
        server.replyAfterCloseNotify();
        link = new Link(
                new SimChannel(ByteBufAllocator.DEFAULT, true, client),
                new SimChannel(ByteBufAllocator.DEFAULT, true, adapter ? server.asSslHandler() : server));
        HalfClosure.allow(link.server());
        link.pump().client().send("request");
        link.pump();
    }

    private void ask(Tls tls, boolean adapter) {
        connect(tls, adapter);
        client.shutdownOutput();
        link.pump();
        assertThat(link.server().app.text()).isEqualTo("request");
    }

    @AfterEach
    void cut() {
        link.close();
    }

    @ParameterizedTest
    @EnumSource
    void theReplyFollowsUnderTls12(Engine engine) {
        for (boolean adapter : new boolean[] {false, true}) {
            ask(new Tls(engine, Tls.V12), adapter);
            boolean endIsSeenFirst = engine == Engine.TCNATIVE || engine == Engine.CONSCRYPT;
            assertThat(server.sslCloseFuture().isSuccess()).isEqualTo(endIsSeenFirst);
            assertThat(link.server().app.events(ChannelInputShutdownEvent.class))
                    .hasSize(endIsSeenFirst ? 1 : 0);
            for (int i = 0; i < 3; i++) {
                link.server().advance(Duration.ofMillis(1500));
                link.server().send("reply ");
            }
            link.pump();
            assertThat(client.sslCloseFuture().isDone()).isFalse();
            server.shutdownOutput();
            link.pump();
            assertThat(link.client().app.text()).isEqualTo("reply reply reply ");
            assertThat(client.sslCloseFuture().isSuccess()).isTrue();
            assertThat(server.sslCloseFuture().isSuccess()).isEqualTo(engine != Engine.BOUNCY_CASTLE);
            link.close();
        }
    }

    @EveryTls
    void ourCloseNotifyWaitsUntilItIsAskedFor(Tls tls) {
        ask(tls, true);
        link.server().advance(Duration.ofHours(1));
        assertThat(server.sslCloseFuture().isSuccess()).isTrue();
        assertThat(link.server().inTransit()).isZero();
        server.shutdownOutput();
        link.pump();
        assertThat(client.sslCloseFuture().isSuccess()).isTrue();
        assertThat(link.server().isOpen()).isFalse();
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void theJdksEngineGetsTheAlertAfterAPauseOrAFin(boolean fin) {
        ask(Tls.JDK12, false);
        link.server().advance(Duration.ofMillis(1999));
        assertThat(server.sslCloseFuture().isDone()).isFalse();
        if (fin) {
            link.server().endInput();
        } else {
            link.server().advance(Duration.ofMillis(1));
        }
        assertThat(server.sslCloseFuture().isSuccess()).isTrue();
        assertThat(link.server().send("too late").cause()).isInstanceOf(SslClosedEngineException.class);
        assertThat(link.server().inTransit()).isZero();
    }

    @Test
    void aReaderThatStallsIsNoPause() {
        ask(Tls.JDK12, false);
        link.server().stall();
        link.server().send("first ");
        for (int i = 0; i < 20; i++) {
            link.server().advance(Duration.ofSeconds(2));
        }
        link.server().unstall();
        link.server().send("second");
        assertThat(link.pump().client().app.text()).isEqualTo("first second");
    }

    @ParameterizedTest
    @EnumSource
    void aForgedAlertIsNoEnd(Engine engine) {
        connect(new Tls(engine, Tls.V12), false);
        byte[] alert = new byte[5 + 26];
        System.arraycopy(new byte[] {21, 3, 3, 0, 26}, 0, alert, 0, 5);
        link.server().receive(alert);
        link.server().advance(Duration.ofSeconds(2));
        assertThat(server.sslCloseFuture().cause()).isNotNull();
    }
}
