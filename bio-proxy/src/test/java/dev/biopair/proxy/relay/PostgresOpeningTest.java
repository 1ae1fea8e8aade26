package dev.biopair.proxy.relay;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectEnd;
import static dev.biopair.proxy.Rig.send;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Tls;
import java.io.IOException;
import java.net.Socket;
import java.util.Arrays;
import java.util.HexFormat;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PostgresOpeningTest extends RigTestBase {
    static final String SSL_REQUEST = bytes("0000000804d2162f");
    private static final String GSSENC_REQUEST = bytes("0000000804d21630");
    private static final String CANCEL_REQUEST = bytes("0000001004d2162e0000000100000002");

    @Test
    void gssIsRefusedAndThenTlsCarriesAHalfClose() throws Exception {
        Socket socket = rig.connect(rig.server("--framing postgres").port());
        send(socket, GSSENC_REQUEST);
        expect(socket, "N");
        socket.setTcpNoDelay(true);
        for (char c : SSL_REQUEST.toCharArray()) {
            send(socket, String.valueOf(c));
        }
        expect(socket, "S");
        SSLSocket tls = rig.tls(socket, Tls.V13);
        byte[] data = Rig.payload(8 << 20);
        rig.sendAndEnd(tls, data);
        Socket far = rig.accept();
        rig.sendAndEnd(far, far.getInputStream().readAllBytes());
        assertThat(Arrays.mismatch(tls.getInputStream().readAllBytes(), data)).isEqualTo(-1);
    }

    @ParameterizedTest
    @ValueSource(strings = {"--framing postgres", "--framing postgres --no-tcnative"})
    void directTlsNeedsAlpn(String options) throws Exception {
        Rig.Running server = rig.server(options);
        assertThatThrownBy(() -> rig.tls(rig.connect(server.port()), Tls.V12)).isInstanceOf(IOException.class);
        assertThat(server.awaitLine("end=cut")).contains("ALPN");
        rig.assertTargetNotDialled();

        send(rig.tls(rig.connect(server.port()), Tls.V13, "postgresql"), "startup");
        expect(rig.accept(), "startup");
    }

    @Test
    void cancelRequestGoesThroughWithNothingBehindIt() throws Exception {
        Rig.Running server = rig.server("--framing postgres");
        Socket socket = rig.connect(server.port());
        send(socket, CANCEL_REQUEST + "smuggled");
        Socket far = rig.accept();
        expect(far, CANCEL_REQUEST);
        expectEnd(far);
        far.close();
        expectEnd(socket);
        assertThat(server.awaitLine("end=")).contains("from_client=16 ", "end=clean");
    }

    @ParameterizedTest
    @CsvSource({
        "0000000804d2162f51, '', '', cleartext followed",
        "0000000c04d2162f00000000, '', '', cleartext followed",
        "0000000c04d2162e00000000, '', '', wrong length",
        "474554202f20485454502f, '', '', not the PostgreSQL protocol",
        "ffffffff04d2162f, '', '', not the PostgreSQL protocol",
        "000000090003000000, '', C28000, without TLS",
        "0000001004d2162e0000000100000002, --cacert ca.pem, '', client certificate is required"
    })
    void otherCleartextNeverReachesTheTarget(String hex, String options, String reply, String cause) throws Exception {
        Rig.Running server = rig.server("--framing postgres " + options);
        Socket socket = rig.connect(server.port());
        send(socket, bytes(hex));
        String answer = new String(socket.getInputStream().readAllBytes(), ISO_8859_1);
        assertThat(answer).matches(reply.isEmpty() ? "" : "(?s)E.*" + reply + ".*");
        assertThat(server.awaitLine("end=cut")).contains(cause);
        rig.assertTargetNotDialled();
    }

    private static String bytes(String hex) {
        return new String(HexFormat.of().parseHex(hex), ISO_8859_1);
    }
}
