package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.TruncationException;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelFuture;
import io.netty.util.concurrent.Future;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** Its engine closes both directions at once, and throws the reason for a refusal one call late. */
@ParameterizedClass
@ValueSource(strings = {Tls.V12, Tls.V13})
class BouncyCastleTest extends HandlerTestBase {
    private final Tls tls;
    private final Tls jdk;

    BouncyCastleTest(String protocol) {
        tls = new Tls(Engine.BOUNCY_CASTLE, protocol);
        jdk = new Tls(Engine.JDK, protocol);
    }

    @Test
    void aRenegotiationIsRefusedAndTheConnectionGoesOn() {
        connect(client(tls).allowRenegotiation(true), server(tls));
        assertThat(clientTls.renegotiate().cause()).hasCauseInstanceOf(UnsupportedOperationException.class);
        link.assertDataFlows();
    }

    @Test
    void thePeersCloseNotifyIsCleanAndIsAnsweredAfterAllFlushedData() {
        connect(client(jdk), server(tls).allowHalfClosure(true));
        server.stall();
        server.send(new byte[300_000]);
        clientTls.shutdownOutput();
        link.pump();
        server.unstall();
        link.pump();
        assertThat(client.app.size()).isEqualTo(300_000);
        assertThat(List.of(serverTls.sslCloseFuture(), clientTls.sslCloseFuture()))
                .allMatch(Future::isSuccess);
    }

    @Test
    void whatItCannotReadAfterItsOwnCloseNotifyIsNeverCalledClean() {
        for (boolean dataFollows : new boolean[] {false, true}) {
            connect(client(tls), server(jdk));
            clientTls.shutdownOutput();
            if (dataFollows) {
                server.send("never read");
            }
            link.pump();
            assertThat(clientTls.sslCloseFuture().cause())
                    .isInstanceOf(TruncationException.class)
                    .hasMessageContaining("cannot read after its own close_notify");
            assertThat(client.app.errors).hasSize(dataFollows ? 1 : 0);
            assertThat(client.isOpen()).isFalse();
        }
    }

    @Test
    void aStopFailsAndSaysWhy() {
        connect(client(tls), server(jdk));
        ChannelFuture stopped = clientTls.stop();
        link.pump();
        assertThat(stopped.cause()).hasMessageContaining("cannot read after its own close_notify");
    }
}
