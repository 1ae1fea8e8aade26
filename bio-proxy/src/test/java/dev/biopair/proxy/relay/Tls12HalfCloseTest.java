package dev.biopair.proxy.relay;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectEnd;
import static dev.biopair.proxy.Rig.expectReset;
import static dev.biopair.proxy.Rig.send;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Program;
import dev.biopair.testkit.Tls;
import java.io.IOException;
import java.net.Socket;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A TLS 1.2 peer that sends close_notify behind its request. */
class Tls12HalfCloseTest extends RigTestBase {
    private static final int ALERT_RECORD = 21;

    @ParameterizedTest
    @ValueSource(strings = {"--framing none", "--no-epoll", "--no-tcnative"})
    void gnutlsGetsItsReply(String options) throws Exception {
        Rig.Running server = rig.server(options);
        Program client = ask(server);
        Socket far = rig.accept();
        expect(far, "request\n");
        Thread.sleep(200);
        answer(far, client, server);
    }

    @Test
    void onTcnativeTheReplyMayWaitForTheEndOfTheRequest() throws Exception {
        Rig.Running server = rig.server("");
        Program client = ask(server);
        Socket far = rig.accept();
        expect(far, "request\n");
        expectEnd(far);
        answer(far, client, server);
    }

    @ParameterizedTest
    @ValueSource(strings = {"length", "websocket"})
    void tunnelOfTwoProxiesCarriesAHalfClose(String framing) throws Exception {
        String options = "--ciphers ECDHE-ECDSA-AES128-GCM-SHA256 --framing " + framing;
        Rig.Running server = rig.server(options);
        Socket near = rig.connect(rig.client(server.port(), options).port());
        byte[] data = Rig.payload(4 << 20);
        rig.sendAndEnd(near, data);
        Socket far = rig.accept();
        rig.sendAndEnd(far, far.getInputStream().readAllBytes());
        assertThat(Arrays.mismatch(near.getInputStream().readAllBytes(), data)).isEqualTo(-1);
        assertThat(server.awaitConnection(1)).contains("tls=TLSv1.2", "end=clean");
    }

    @ParameterizedTest
    @ValueSource(strings = {"--framing none", "--no-tcnative"})
    void forgedAlertIsACut(String options) throws Exception {
        Rig.Running server = rig.server(options);
        for (String body : List.of("", "\1\0", "x".repeat(26))) {
            Socket socket = rig.connect(server.port());
            send(rig.tls(socket, Tls.V12), "part");
            send(socket, "\u0015\3\3\0" + (char) body.length() + body);
            socket.shutdownOutput();
            Socket far = rig.accept();
            expect(far, "part");
            expectReset(far);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"--framing none", "--no-tcnative --no-epoll"})
    void closeIsAnsweredOnceTheTargetHasEnded(String options) throws Exception {
        Rig.Running server = rig.server(options);
        Socket socket = rig.connect(server.port());
        rig.tls(socket, Tls.V12).shutdownOutput();
        Socket far = rig.accept();
        expectEnd(far);
        assertThat(socket.getInputStream().available()).isZero();
        far.close();
        assertThat(socket.getInputStream().readAllBytes()).startsWith(ALERT_RECORD);
        assertThat(server.awaitLine("end=")).contains("end=clean");
    }

    @Test
    void replyThatTheJdksEngineCannotCarryIsACut() throws Exception {
        Rig.Running server = rig.server("--no-tcnative --no-epoll");
        Socket socket = rig.connect(server.port());
        rig.tls(socket, Tls.V12).shutdownOutput();
        socket.shutdownOutput();
        Socket far = rig.accept();
        expectEnd(far);
        send(far, "too late");
        far.close();
        expectReset(socket);
        assertThat(server.awaitLine("end=cut")).contains("data for it was lost");
    }

    private Program ask(Rig.Running server) throws IOException {
        Program client = rig.run(
                "gnutls-cli",
                "--x509cafile ca.pem --priority NORMAL:-VERS-ALL:+VERS-TLS1.2 --logfile log -p " + server.port()
                        + " 127.0.0.1");
        client.stdin().write("request\n".getBytes(US_ASCII));
        client.stdin().close();
        return client;
    }

    private void answer(Socket far, Program client, Rig.Running server) throws Exception {
        String reply = HexFormat.of().formatHex(Rig.payload(32 * 1024));
        send(far, reply);
        far.shutdownOutput();
        assertThat(client.awaitSuccess().equals(reply)).as("the whole reply").isTrue();
        assertThat(server.awaitConnection(1))
                .contains("tls=TLSv1.2", "end=clean")
                .doesNotContain("missing");
    }
}
