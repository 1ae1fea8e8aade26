package dev.biopair.proxy.relay;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectEnd;
import static dev.biopair.proxy.Rig.send;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Pki;
import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Ports;
import dev.biopair.testkit.Tls;
import java.io.DataInputStream;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Files;
import java.util.List;
import java.util.Map;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Against HAProxy on both sides, and nginx as the target. */
class ProxyProtocolTest extends RigTestBase {
    private static final String HAPROXY = """
            defaults
                timeout connect 10s
                timeout client 30s
                timeout server 30s
            listen test
                bind 127.0.0.1:%d %s
            """;

    @ParameterizedTest
    @ValueSource(strings = {"--tcnative", "--no-tcnative"})
    void haproxyLearnsTheClientAndItsTls(String engine) throws Exception {
        int port = haproxy("""
                accept-proxy
                mode http
                http-request return status 200 content-type text/plain lf-string "%[src]:%[src_port] %[dst_port] %[fc_pp_authority]"
                """);
        Rig.Running server = rig.server(port, engine + " --send-proxy-protocol");
        Socket socket = rig.connect(server.port());
        assertThat(get(rig.tls(socket, Tls.V13)))
                .endsWith("127.0.0.1:" + socket.getLocalPort() + " " + server.port() + " localhost");
    }

    @Test
    void nginxLearnsWhatTheBalancerSaid() throws Exception {
        int port = Ports.reserve();
        Files.writeString(rig.file("nginx.conf"), """
                daemon off; master_process off; pid nginx.pid; events {}
                http {
                    access_log off;
                    client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
                    server {
                        listen 127.0.0.1:%d proxy_protocol;
                        return 200 "$proxy_protocol_addr $proxy_protocol_port $proxy_protocol_server_port";
                    }
                }
                """.formatted(port));
        rig.awaitListening(rig.run("nginx", "-e stderr -p " + rig.directory + " -c nginx.conf"), port);
        Rig.Running server = rig.server(port, "--accept-proxy-protocol --send-proxy-protocol");
        Map<String, String> seen = Map.of(
                "TCP4 192.0.2.1 192.0.2.2", "192.0.2.1",
                "TCP6 2001:db8::1 2001:db8::2", "2001:db8::1",
                "TCP6 ::ffff:192.0.2.1 2001:db8::2", "::ffff:192.0.2.1");
        for (Map.Entry<String, String> addresses : seen.entrySet()) {
            Socket socket = rig.connect(server.port());
            send(socket, "PROXY " + addresses.getKey() + " 1234 443\r\n");
            assertThat(get(rig.tls(socket, Tls.V12))).endsWith("\n" + addresses.getValue() + " 1234 443");
        }
    }

    @ParameterizedTest
    @CsvSource({
        "TCP4 192.0.2.1 192.0.2.2 0 0, client=192.0.2.1:0 ",
        "TCP6 ::1 ::2 65535 0, client=[::1]:65535",
        "UNKNOWN ::1 ::2 0 0, tls=TLSv1.3",
        "TCP4 192.0.2.1 192.0.2.2 65536 1, malformed",
        "TCP4 ::1 ::2 1 1, malformed",
        "TCP4 192.0.2.1 192.0.2.2 1, malformed"
    })
    void portsOfVersion1RunFrom0To65535(String fields, String logged) throws Exception {
        Rig.Running server = rig.server("--accept-proxy-protocol");
        Socket socket = rig.connect(server.port());
        send(socket, "PROXY " + fields + "\r\n");
        if (!logged.equals("malformed")) {
            rig.tls(socket, Tls.V13);
            Rig.reset(rig.accept());
        }
        assertThat(server.awaitConnection(1)).contains(logged);
    }

    @Test
    void headerHasTheTlsDetails() throws Exception {
        Pki.write(rig.file("me.pem"), Identity.CLIENT);
        Rig.Running server = rig.server("--send-proxy-protocol --cacert ca.pem --alpn h2");
        rig.openSslClient(server, "-cert me.pem -alpn h2 -servername db -tls1_2 -cipher ECDHE-ECDSA-AES128-GCM-SHA256");
        DataInputStream header = new DataInputStream(rig.accept().getInputStream());
        assertThat(new String(header.readNBytes(14), ISO_8859_1)).isEqualTo("\r\n\r\n\0\r\nQUIT\n\u0021\u0011");
        String ssl = "\7\0\0\0\0" + field(0x21, "TLSv1.2") + field(0x22, "client")
                + field(0x23, "ECDHE-ECDSA-AES128-GCM-SHA256");
        assertThat(new String(header.readNBytes(header.readUnsignedShort()), ISO_8859_1).substring(12))
                .isEqualTo(field(1, "h2") + field(2, "db") + field(0x20, ssl));
    }

    @ParameterizedTest
    @ValueSource(strings = {"send-proxy", "send-proxy-v2 proxy-v2-options crc32c"})
    void haproxyInFrontNamesTheClientAndItsChecksMakeNoNoise(String sending) throws Exception {
        Rig.Running server = rig.server("--accept-proxy-protocol --status 127.0.0.1:0");
        int port = haproxy("\nserver proxy 127.0.0.1:" + server.port() + " check inter 20ms " + sending + "\n");
        Socket socket = rig.connect(port);
        SSLSocket tls = rig.tls(socket, Tls.V13);
        send(tls, "hello");
        Socket far = rig.accept();
        expect(far, "hello");
        server.awaitMetric("connections_total{end=\"empty\"}", 5);
        tls.shutdownOutput();
        far.close();
        assertThat(server.awaitConnection(1))
                .contains("client=127.0.0.1:" + socket.getLocalPort() + " ", " via=127.0.0.1:");
        assertThat(server.connections()).hasSize(1);
    }

    @Test
    void clientModeReadsAHeaderAndSendsOneAheadOfTls() throws Exception {
        Rig.Running server = rig.server("--accept-proxy-protocol --framing length");
        Rig.Running client =
                rig.client(server.port(), "--accept-proxy-protocol --send-proxy-protocol --framing length");
        Socket near = rig.connect(client.port());
        near.setTcpNoDelay(true);
        for (String piece : List.of("PRO", "XY TCP4 192.0.2.1 192.0.2.2 1234 443\r", "\nhello")) {
            send(near, piece);
        }
        near.shutdownOutput();
        Socket far = rig.accept();
        expect(far, "hello");
        expectEnd(far);
        far.close();
        assertThat(server.awaitConnection(1)).contains("client=192.0.2.1:1234 ", "end=clean");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "\u0016\u0003\u0001secret",
                "POST /secret HTTP/1.1\r\n",
                "PROXY TCP4 secret 192.0.2.2 1 2\r\n",
                "PROXY TCP4 192.0.2.1 192.0.2.2 70000 2\r\n",
                "PROXY secret secret secret secret secret secret secret secret secret secret secret secret secret secret secret",
                "\r\n\r\n\0\r\nQUIT\n\u0021\u0011\0\6secret"
            })
    void anythingElseIsRefusedAndNotQuoted(String opening) throws Exception {
        Rig.Running server = rig.server("--accept-proxy-protocol");
        send(rig.connect(server.port()), opening);
        assertThat(server.awaitConnection(1))
                .contains("no PROXY header: it is missing or malformed")
                .doesNotContain("secret");
        rig.assertTargetNotDialled();
    }

    private int haproxy(String rest) throws Exception {
        int port = Ports.reserve();
        Files.writeString(rig.file("haproxy.cfg"), HAPROXY.formatted(port, rest));
        rig.awaitListening(rig.run("haproxy", "-db -n 100 -f haproxy.cfg"), port);
        return port;
    }

    private static String get(Socket socket) throws IOException {
        send(socket, "GET / HTTP/1.0\r\n\r\n");
        return new String(socket.getInputStream().readAllBytes(), ISO_8859_1);
    }

    private static String field(int type, String value) {
        return (char) type + "\0" + (char) value.length() + value;
    }
}
