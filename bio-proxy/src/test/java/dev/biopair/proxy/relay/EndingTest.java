package dev.biopair.proxy.relay;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectEnd;
import static dev.biopair.proxy.Rig.expectReset;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Tls;
import java.net.Socket;
import java.net.SocketException;
import java.util.Arrays;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** How the server passes on the ways in which the JDK's own TLS socket can end. */
@ParameterizedClass
@ValueSource(strings = {"--framing none", "--no-tcnative --no-epoll"})
class EndingTest extends RigTestBase {
    @Parameter
    String options;

    private Rig.Running server;
    private Socket socket;

    @BeforeEach
    void connect() throws Exception {
        server = rig.server(options);
        socket = rig.connect(server.port());
    }

    @ParameterizedTest
    @ValueSource(strings = {Tls.V12, Tls.V13})
    void endWithoutCloseNotifyIsAResetAfterTheData(String protocol) throws Exception {
        send(rig.tls(socket, protocol), "all there is");
        socket.shutdownOutput();
        Socket far = rig.accept();
        expect(far, "all there is");
        expectReset(far);
        assertThat(server.awaitLine("end=cut")).contains("close_notify");
    }

    @ParameterizedTest
    @ValueSource(strings = {Tls.V12, Tls.V13})
    void uploadThatEndsCleanlyReachesALateReader(String protocol) throws Exception {
        byte[] upload = Rig.payload(1 << 20);
        rig.sendAndEnd(rig.tls(socket, protocol), upload).get();
        socket.shutdownOutput();
        Socket far = rig.accept();
        assertThat(Arrays.mismatch(far.getInputStream().readAllBytes(), upload)).isEqualTo(-1);
        far.close();
        assertThat(server.awaitLine("end=")).contains("end=clean");
    }

    @ParameterizedTest
    @ValueSource(strings = {Tls.V12, Tls.V13})
    void targetsEndIsACloseNotify(String protocol) throws Exception {
        SSLSocket tls = rig.tls(socket, protocol);
        Socket far = rig.accept();
        send(far, "bye");
        far.shutdownOutput();
        expect(tls, "bye");
        expectEnd(tls);
        tls.close();
        expectEnd(far);
        assertThat(server.awaitLine("end=")).contains("end=clean");
    }

    @ParameterizedTest
    @ValueSource(strings = {Tls.V12, Tls.V13})
    void targetsResetIsAnErrorEvenToAClientThatForgivesAMissingCloseNotify(String protocol) throws Exception {
        SSLSocket tls = rig.tls(socket, protocol);
        Socket far = rig.accept();
        send(far, "half");
        expect(tls, "half");
        Rig.reset(far);
        expectReset(tls);
    }

    @Test
    void damagedRecordIsACut() throws Exception {
        send(rig.tls(socket, Tls.V13), "good");
        Socket far = rig.accept();
        expect(far, "good");
        send(socket, "\u0017\u0003\u0003\u0000\u0020" + "x".repeat(32));
        expectReset(far);
    }

    @Test
    void targetThatWritesToAClientThatHasGoneIsStopped() throws Exception {
        rig.tls(socket, Tls.V13).shutdownOutput();
        Socket far = rig.accept();
        expectEnd(far);
        Rig.reset(socket);
        assertThatThrownBy(() -> {
                    for (int i = 0; i < 1024; i++) {
                        far.getOutputStream().write(new byte[256 * 1024]);
                    }
                })
                .isInstanceOf(SocketException.class);
        assertThat(server.awaitLine("end=")).contains("end=cut");
    }
}
