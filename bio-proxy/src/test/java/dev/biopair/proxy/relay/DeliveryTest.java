package dev.biopair.proxy.relay;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectEnd;
import static dev.biopair.proxy.Rig.expectReset;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Tls;
import java.net.Socket;
import java.nio.file.Files;
import java.util.Arrays;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What came before a cut arrives, however late it is read. */
@ParameterizedClass
@ValueSource(strings = {"--framing none", "--no-tcnative --no-epoll"})
class DeliveryTest extends RigTestBase {
    private static final byte[] DATA = Rig.payload(1 << 20);

    private static final String PYTHON_CLIENT = """
            import socket, ssl, sys
            raw = socket.create_connection(("127.0.0.1", int(sys.argv[1])))
            tls = ssl.create_default_context(cafile="ca.pem").wrap_socket(raw, server_hostname="localhost")
            tls.sendall(open("data", "rb").read())
            tls.close()
            """;

    @Parameter
    String options;

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void pythonSendsAndClosesWithoutCloseNotify(boolean allowed) throws Exception {
        Files.write(rig.file("data"), DATA);
        Files.writeString(rig.file("client.py"), PYTHON_CLIENT);
        Rig.Running server = rig.server(options + (allowed ? " --allow-missing-close-notify" : ""));
        rig.run("python3", "client.py " + server.port()).awaitSuccess();
        Socket far = rig.accept();
        readLate(far);
        if (allowed) {
            expectEnd(far);
            far.close();
        } else {
            expectReset(far);
        }
        assertThat(server.awaitConnection(1)).contains("close_notify=missing end=" + (allowed ? "clean" : "cut"));
    }

    @Test
    void clientModeDeliversWhatATargetSentBeforeItLeft() throws Exception {
        Rig.Running client = rig.client(rig.target.getLocalPort(), options);
        Socket near = rig.connect(client.port());
        Socket far = rig.accept();
        rig.tlsServer(far).getOutputStream().write(DATA);
        far.shutdownOutput();
        readLate(near);
        expectReset(near);
        assertThat(client.awaitConnection(1)).contains("close_notify=missing end=cut");
    }

    @Test
    void replyArrivesThoughItsSenderResetsWhileTheClientStillWrites() throws Exception {
        Rig.Running server = rig.server(options + " --status 127.0.0.1:0");
        SSLSocket tls = rig.tls(rig.connect(server.port()), Tls.V13);
        Socket far = rig.accept();
        tls.getOutputStream().write(DATA);
        far.getOutputStream().write(DATA);
        server.awaitMetric("bytes_total{from=\"target\"}", DATA.length);
        Rig.reset(far);
        tls.getOutputStream().write(DATA);
        readLate(tls);
        expectReset(tls);
        assertThat(server.awaitConnection(1)).contains("end=cut").doesNotContain("close_notify");
    }

    @Test
    void allowedEndIsAHalfCloseButAnEndInsideARecordIsStillACut() throws Exception {
        Rig.Running server = rig.server(options + " --allow-missing-close-notify");
        Socket socket = rig.connect(server.port());
        SSLSocket tls = rig.tls(socket, Tls.V13);
        socket.shutdownOutput();
        Socket far = rig.accept();
        expectEnd(far);
        send(far, "reply");
        far.close();
        expect(tls, "reply");
        expectEnd(tls);

        socket = rig.connect(server.port());
        send(rig.tls(socket, Tls.V13), "whole");
        send(socket, "\u0017\u0003\u0003\u0000\u0020half");
        socket.shutdownOutput();
        far = rig.accept();
        expect(far, "whole");
        expectReset(far);
        assertThat(server.awaitLine("end=cut")).doesNotContain("close_notify=missing");
    }

    @Test
    void readerThatNeverReadsIsNotWaitedForBeyondTheIdleTimeout() throws Exception {
        Rig.Running server = rig.server(options + " --idle-timeout 500ms");
        Socket socket = rig.connect(server.port());
        rig.tls(socket, Tls.V13).getOutputStream().write(DATA);
        socket.shutdownOutput();
        assertThat(server.awaitConnection(1)).contains("end=cut");
    }

    /** Most of the data is still in the proxy's kernel by then, where a reset would drop it. */
    private static void readLate(Socket socket) throws Exception {
        Thread.sleep(500);
        assertThat(Arrays.mismatch(socket.getInputStream().readNBytes(DATA.length), DATA))
                .isEqualTo(-1);
    }
}
