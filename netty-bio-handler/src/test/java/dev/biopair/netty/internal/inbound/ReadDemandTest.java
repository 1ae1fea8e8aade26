package dev.biopair.netty.internal.inbound;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.HandlerTestBase;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelFuture;
import io.netty.handler.codec.FixedLengthFrameDecoder;
import io.netty.handler.flow.FlowControlHandler;
import io.netty.handler.ssl.ClientAuth;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** An application that reads at its own pace loses nothing, and never waits in vain. */
class ReadDemandTest extends HandlerTestBase {
    private static void addFlowControl(SimChannel channel) {
        channel.pipeline().addBefore("app", null, new FixedLengthFrameDecoder(3));
        channel.pipeline().addBefore("app", null, new FlowControlHandler());
    }

    @EveryTls
    void thePeersCloseWaitsUntilTheApplicationHasReadUpToIt(Tls tls) {
        autoRead = false;
        connect(client(new Tls(Engine.JDK, tls.protocol())), server(tls));
        addFlowControl(server);
        client.config().setAutoRead(true);
        IntStream.range(0, 20).forEach(i -> client.send("abc"));
        clientTls.shutdownOutput();
        for (int i = 1; i <= 20; i++) {
            server.read();
            link.pump();
            server.advance(Duration.ofMinutes(1));
            assertThat(server.app.size()).isEqualTo(3 * i);
            assertThat(serverTls.sslCloseFuture().isDone()).isFalse();
            assertThat(server.send("reply").isSuccess()).isTrue();
        }
        server.read();
        link.pump();
        assertThat(serverTls.sslCloseFuture().isSuccess()).isTrue();
        assertThat(server.isOpen()).isFalse();
        assertThat(client.app.text()).isEqualTo("reply".repeat(20));
    }

    @Test
    void aReadFromInsideADeliveryIsNotUsedUpByHalfAMessage() {
        autoRead = false;
        connect(Tls.JDK13);
        server.pipeline().addBefore("app", null, new FixedLengthFrameDecoder(3));
        server.app.onData = (ctx, message) -> ctx.read();
        client.send("abc");
        client.send("d");
        server.read();
        link.pump();
        client.send("ef");
        link.pump(7);
        assertThat(server.app.text()).isEqualTo("abcdef");
    }

    @EveryTls
    void turningAutoReadOnReachesTheCloseToo(Tls tls) {
        autoRead = false;
        connect(tls);
        client.send("abc");
        client.closeGracefully();
        server.read();
        link.pump();
        assertThat(server.isOpen()).isTrue();
        server.config().setAutoRead(true);
        assertThat(serverTls.sslCloseFuture().isSuccess()).isTrue();
    }

    @EveryTls
    void aReadThatGivesNoPlaintextDoesNotCancelTheDemand(Tls tls) {
        autoRead = false;
        join(client(tls), BioPairHandler.tlsServer(Tls.withTickets(tls.server())));
        addFlowControl(client);
        client.read();
        link.pump();
        server.send("abc");
        link.pump(7);
        assertThat(client.app.text()).isEqualTo("abc");
    }

    @EveryTls
    void theHandshakeAndACloseGoOnWhenAutoReadIsTurnedOffWhileTheyWait(Tls tls) {
        join(client(tls), server(tls));
        client.config().setAutoRead(false);
        link.pump();
        client.advance(Duration.ofMillis(100));
        link.pump();
        link.assertHandshakesSucceeded();

        client.config().setAutoRead(true);
        ChannelFuture stopped = clientTls.stop();
        client.config().setAutoRead(false);
        link.pump();
        client.advance(Duration.ofMillis(100));
        link.pump();
        assertThat(stopped.isDone()).isTrue();
    }

    @Test
    void aPauseLeavesAutoReadToTheApplication() {
        Queue<Runnable> tasks = new ArrayDeque<>();
        join(
                client(Tls.build(Tls.JDK13.clientBuilder(Identity.CLIENT))),
                BioPairHandler.tlsServer(Tls.build(
                                Tls.JDK13.serverBuilder(Identity.SERVER).clientAuth(ClientAuth.REQUIRE)))
                        .maxHeldInput(1000)
                        .taskExecutor(tasks::add));
        client.send(new byte[600_000]);
        link.pump();
        tasks.remove().run();
        server.runPendingTasks();
        link.pump();
        assertThat(server.wantsRead())
                .as("paused after a read of 64 times the limit")
                .isFalse();
        assertThat(server.isOpen()).isTrue();

        server.config().setAutoRead(false);
        for (; !tasks.isEmpty(); link.pump()) {
            tasks.remove().run();
            server.runPendingTasks();
        }
        assertThat(server.config().isAutoRead()).isFalse();
        assertThat(server.app.size()).isLessThan(600_000);
        server.config().setAutoRead(true);
        link.pump();
        assertThat(server.app.size()).isEqualTo(600_000);
    }
}
