package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.handler.ssl.SslHandshakeTimeoutException;
import io.netty.util.concurrent.Future;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Only the JDK's engine can begin a renegotiation or a key update, so it is the peer of each engine here. */
class RenegotiationTest extends HandlerTestBase {
    @ParameterizedTest
    @EnumSource
    void renegotiationIsRefusedByDefault(Engine engine) {
        Tls tls = new Tls(engine, Tls.V12);
        connect(client(Tls.JDK12).allowRenegotiation(true), server(tls));
        assertThat(serverTls.renegotiate().cause()).hasMessageContaining("not allowed");
        Future<Channel> attempt = clientTls.renegotiate();
        link.pump();
        assertThat(onlyError(server)).hasMessageContaining("renegotiation, which is not allowed");
        assertThat(attempt.cause()).isNotNull();

        connect(client(tls), server(Tls.JDK12).allowRenegotiation(true));
        serverTls.renegotiate();
        link.pump();
        assertThat(onlyError(client)).hasMessageContaining("renegotiation, which is not allowed");
    }

    @Test
    void aBatchLeavesBeforeARenegotiationBegins() {
        connect(client(Tls.JDK12).allowRenegotiation(true), server(Tls.JDK12).allowRenegotiation(true));
        List<ChannelFuture> reply = new ArrayList<>();
        client.app.onData = (ctx, bytes) -> {
            reply.add(client.send("reply"));
            clientTls.renegotiate();
        };
        server.send("request");
        client.receive(server.takeSent());
        assertThat(reply).singleElement().matches(ChannelFuture::isSuccess);
    }

    @Test
    void detachingDuringARenegotiationFailsTheWritesThatWaitForIt() {
        connect(client(Tls.JDK12).allowRenegotiation(true), server(Tls.JDK12).allowRenegotiation(true));
        clientTls.renegotiate();
        client.takeSent();
        ChannelFuture waiting = client.send("secret");
        assertThat(clientTls.detach().isSuccess()).isTrue();
        assertThat(waiting.cause()).hasMessageContaining("left the pipeline");
        assertThat(client.takeSent()).isEmpty();
    }

    @ParameterizedTest
    @CsvSource({"true, true", "true, false", "false, true", "false, false"})
    void anAllowedRenegotiationKeepsOrderAndIsChecked(boolean clientBegins, boolean auto) {
        autoRead = auto;
        AtomicInteger checks = new AtomicInteger();
        connect(
                client(Tls.JDK12).allowRenegotiation(true).bufferSize(50),
                server(Tls.JDK12).allowRenegotiation(true).sessionCheck(engine -> checks.incrementAndGet()));
        client.send("a");
        server.send("a");
        Future<Channel> renegotiated = (clientBegins ? clientTls : serverTls).renegotiate();
        client.send("b");
        server.send("b");
        for (int i = 0; i < 4; i++) {
            client.read();
            server.read();
            link.pump(100);
        }
        assertThat(renegotiated.isSuccess()).isTrue();
        assertThat(checks).hasValue(2);
        assertThat(client.app.text()).isEqualTo("ab");
        assertThat(server.app.text()).isEqualTo("ab");
        link.assertHandshakesSucceeded();
    }

    @Test
    void aRenegotiationThatStallsTimesOut() {
        connect(client(Tls.JDK12).allowRenegotiation(true), server(Tls.JDK12).allowRenegotiation(true));
        clientTls.renegotiate();
        Link.move(client, server, Integer.MAX_VALUE);
        server.advance(Duration.ofSeconds(10));
        assertThat(serverTls.sslCloseFuture().cause()).isInstanceOf(SslHandshakeTimeoutException.class);
    }

    @ParameterizedTest
    @EnumSource
    void keyUpdatesWorkBothWays(Engine engine) {
        Tls tls = new Tls(engine, Tls.V13);
        for (boolean clientBegins : new boolean[] {true, false}) {
            connect(client(clientBegins ? Tls.JDK13 : tls), server(clientBegins ? tls : Tls.JDK13));
            SimChannel beginner = clientBegins ? client : server;
            for (int i = 0; i < 3; i++) {
                assertThat((clientBegins ? clientTls : serverTls).renegotiate().isSuccess())
                        .isTrue();
                assertThat(recordLengths(peek(beginner))).as("a KeyUpdate").hasSize(1);
                link.assertDataFlows();
            }
            assertThat(server.app.text()).isEqualTo("ping".repeat(3));
            link.assertHandshakesSucceeded();
        }
    }

    @ParameterizedTest
    @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "BOUNCY_CASTLE")
    void aKeyUpdateAfterOurCloseNotifyDoesNotStopReading(Engine engine) {
        connect(client(new Tls(engine, Tls.V13)), server(Tls.JDK13));
        clientTls.shutdownOutput();
        serverTls.renegotiate();
        server.send("after the update");
        link.pump();
        assertThat(client.app.errors).isEmpty();
        assertThat(client.app.text()).isEqualTo("after the update");
    }

    @ParameterizedTest
    @EnumSource(
            value = Engine.class,
            names = {"TCNATIVE", "CONSCRYPT", "BOUNCY_CASTLE"})
    void anEngineThatCannotBeginOneSaysSoAndGoesOn(Engine engine) {
        connect(new Tls(engine, Tls.V13));
        assertThat(clientTls.renegotiate().cause()).isInstanceOf(SSLException.class);
        link.assertDataFlows();
    }

    /** Delivers what the channel has sent, and returns it. */
    private byte[] peek(SimChannel from) {
        byte[] wire = from.takeSent();
        (from == client ? server : client).receive(wire);
        return wire;
    }

    @Test
    void writesWaitForTheCheckOfARenegotiation() {
        AtomicInteger checks = new AtomicInteger();
        connect(
                client(Tls.JDK12).allowRenegotiation(true),
                server(Tls.JDK12).allowRenegotiation(true).sessionCheck(engine -> {
                    if (checks.incrementAndGet() > 1) {
                        throw new SSLException("refused");
                    }
                }));
        clientTls.engine().getSession().invalidate();
        clientTls.renegotiate();
        Link.move(client, server, Integer.MAX_VALUE);
        ChannelFuture secret = server.send(new byte[40_000]);
        link.pump();
        assertThat(secret.cause()).hasMessage("refused");
        assertThat(serverTls.counters().plaintextWritten()).isZero();
    }

    /** tcnative goes through with it and never says so. Bouncy Castle declines, which ends the JDK's server. */
    @ParameterizedTest
    @EnumSource(names = {"JDK", "TCNATIVE", "WRAPPED"})
    void aClientFollowsItsServersRenegotiationAndChecksItAgain(Engine engine) {
        AtomicInteger checks = new AtomicInteger();
        connect(
                client(new Tls(engine, Tls.V12))
                        .allowRenegotiation(true)
                        .sessionCheck(checked -> checks.incrementAndGet()),
                server(Tls.JDK12).allowRenegotiation(true));
        Future<Channel> renegotiated = serverTls.renegotiate();
        Link.move(server, client, Integer.MAX_VALUE);
        ChannelFuture during = client.send("during ");
        assertThat(during.isDone()).isFalse();
        link.pump(100);

        assertThat(renegotiated.isSuccess()).isTrue();
        assertThat(checks).hasValue(2);
        client.advance(Duration.ofMinutes(1));
        link.assertDataFlows();
        assertThat(server.app.text()).isEqualTo("during ping");
        assertThat(client.app.errors).isEmpty();
    }

    @Test
    void aClientThatDeclinesARenegotiationGoesOnWriting() {
        connect(
                client(new Tls(Engine.BOUNCY_CASTLE, Tls.V12)).allowRenegotiation(true),
                server(Tls.JDK12).allowRenegotiation(true));
        serverTls.renegotiate();
        Link.move(server, client, Integer.MAX_VALUE);
        client.advance(Duration.ofMinutes(1));
        assertThat(client.send("after the refusal").isSuccess()).isTrue();
    }
}
