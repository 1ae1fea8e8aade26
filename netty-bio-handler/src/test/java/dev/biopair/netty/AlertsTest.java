package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.TruncationException;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.Tls;
import java.nio.channels.ClosedChannelException;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLProtocolException;

/** The peer is told why a connection ends, even if the engine never saw the fault. */
class AlertsTest extends HandlerTestBase {
    private static final byte[] OVERSIZED = {23, 3, 3, 0x50, 0};
    private static final byte[] CHANGE_CIPHER_SPEC = {20, 3, 3, 0, 1, 1};

    /** The JDK names the alerts that it gets. */
    private void joinJdkClient(Tls tls) {
        join(client(new Tls(Engine.JDK, tls.protocol())), server(tls));
    }

    @EveryTls
    void anOversizedFirstRecordGetsRecordOverflow(Tls tls) {
        joinJdkClient(tls);
        client.takeSent();
        server.receive(OVERSIZED);
        link.pump();
        assertThat(onlyError(client)).hasMessageContaining("Received fatal alert: record_overflow");
    }

    /** RFC 8446 section 5.2. The JDK and Conscrypt cannot be made to give record_overflow. */
    @EveryTls
    void anOversizedRecordGetsAnAlert(Tls tls) {
        joinJdkClient(tls);
        link.pump();
        server.receive(OVERSIZED);
        link.pump();
        assertThat(onlyError(server)).hasMessageContaining("oversized");
        assertThat(onlyError(client))
                .hasMessageContaining("Received fatal alert: "
                        + (tls.engine() == Engine.TCNATIVE || tls.engine() == Engine.BOUNCY_CASTLE
                                ? "record_overflow"
                                : ""));
    }

    /** RFC 8446 section 5. Under TLS 1.2 an engine first tries to decrypt it. */
    @EveryTls
    void aChangeCipherSpecAfterFinishedGetsAnAlert(Tls tls) {
        joinJdkClient(tls);
        link.pump();
        server.receive(CHANGE_CIPHER_SPEC);
        link.pump();
        assertThat(onlyError(server)).isInstanceOf(SSLProtocolException.class);
        assertThat(onlyError(client)).hasMessageContaining("Received fatal alert: ");
    }

    /** RFC 8446 section 6.1. */
    @EveryTls
    void aCloseBeforeAnyInputSendsUserCanceledAndCloseNotify(Tls tls) {
        join(client(tls), server(tls));
        client.takeSent();
        client.closeGracefully();
        assertThat(client.takeSent()).containsExactly(21, 3, 3, 0, 2, 1, 90, 21, 3, 3, 0, 2, 1, 0);
        assertThat(clientTls.handshakeFuture().cause()).isInstanceOf(ClosedChannelException.class);
    }

    @EveryTls
    void aCloseInMidHandshakeSendsAnAlert(Tls tls) {
        joinJdkClient(tls);
        Link.move(client, server, Integer.MAX_VALUE);
        int flight = server.inTransit();
        server.closeGracefully();
        assertThat(server.inTransit()).isGreaterThan(flight);
        link.pump();
        assertThat(clientTls.sslCloseFuture().cause() instanceof TruncationException)
                .as("a bare cut")
                .isFalse();
        assertThat(clientTls.handshakeFuture().cause() instanceof ClosedChannelException)
                .as("a bare cut")
                .isFalse();
        assertThat(server.app.errors).isEmpty();
    }

    @EveryTls
    void aBrokenLimitGetsAnAlert(Tls tls) {
        join(client(new Tls(Engine.JDK, tls.protocol())), server(tls).maxHandshakeBytes(10));
        link.pump();
        assertThat(onlyError(client)).hasMessageContaining("Received fatal alert");
    }

    /** Only a server may send a HelloRequest: RFC 5246 section 7.4.1.1. */
    @EveryTls
    void aHelloRequestFromAClientIsATlsError(Tls tls) {
        join(client(tls), server(tls));
        server.receive(new byte[] {22, 3, 3, 0, 4, 0, 0, 0, 0});
        assertThat(onlyError(server)).isInstanceOf(SSLException.class);
        assertThat(server.isOpen()).isFalse();
    }
}
