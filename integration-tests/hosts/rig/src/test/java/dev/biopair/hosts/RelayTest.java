package dev.biopair.hosts;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.hosts.Relay.Towards;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class RelayTest {
    private static final byte[] RECORD = {23, 3, 3, 0, 2, 'h', 'i'};
    private static final int TIMEOUT_MILLIS = 10_000;

    private Relay relay;
    private Socket client;
    private Socket server;

    @BeforeEach
    void connect() throws IOException {
        InetAddress loopback = InetAddress.getLoopbackAddress();
        try (ServerSocket listener = new ServerSocket(0, 1, loopback)) {
            relay = new Relay(listener.getLocalPort());
            client = new Socket(loopback, relay.port());
            server = listener.accept();
        }
        client.setSoTimeout(TIMEOUT_MILLIS);
        server.setSoTimeout(TIMEOUT_MILLIS);
        client.getOutputStream().write(RECORD);
        assertThat(server.getInputStream().readNBytes(RECORD.length)).isEqualTo(RECORD);
    }

    @AfterEach
    void close() throws IOException {
        client.close();
        server.close();
        relay.close();
    }

    /** A host that closes with input unread sends a reset, and chance decides whether input is unread. */
    @ParameterizedTest
    @EnumSource
    void anEndThatResetsEndsTheOthersInput(Towards direction) throws IOException {
        sender(direction).setSoLinger(true, 0);
        sender(direction).close();

        assertThat(receiver(direction).getInputStream().read()).isEqualTo(-1);
    }

    @ParameterizedTest
    @EnumSource
    void anEndThatStopsInsideARecordEndsTheOthersInput(Towards direction) throws IOException {
        sender(direction).getOutputStream().write(RECORD, 0, RECORD.length - 1);
        sender(direction).shutdownOutput();

        assertThat(receiver(direction).getInputStream().read()).isEqualTo(-1);
    }

    @Test
    void itsOwnResetReachesBothEndsAsAReset() throws Exception {
        relay.reset();

        assertThatThrownBy(() -> client.getInputStream().read()).isInstanceOf(SocketException.class);
        assertThatThrownBy(() -> server.getInputStream().read()).isInstanceOf(SocketException.class);
    }

    private Socket sender(Towards direction) {
        return direction == Towards.SERVER ? client : server;
    }

    private Socket receiver(Towards direction) {
        return direction == Towards.SERVER ? server : client;
    }
}
