package dev.biopair.proxy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.proxy.cli.Durations;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.Socket;
import java.nio.file.Files;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CommandLineTest extends RigTestBase {
    private static final String SERVER = "server --listen 127.0.0.1:0 --target 127.0.0.1:TARGET ";

    /** Where a guard is under test, the missing file stops a proxy that gets past it before it opens any socket. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            client --listen 0.0.0.0:0 --target 127.0.0.1:TARGET --cacert no.pem | --listen 0.0.0.0:0 is not loopback
            client --listen [::]:0 --target 127.0.0.1:TARGET --cacert no.pem    | --allow-remote-cleartext
            server --listen 127.0.0.1:0 --target 0.0.0.0:TARGET --cert no.pem   | is not loopback
            client --listen 0.0.0.0:0 --target 127.0.0.1:TARGET --cacert no.pem --allow-remote-cleartext | no such file
            server --listen 0.0.0.0:0 --target 127.0.0.1:TARGET --cert no.pem   | no such file
            server --listen 127.0.0.1:TARGET --target 127.0.0.1:TARGET --cert cert.pem --key key.pem | already in use
            server --listen 8443 --target 127.0.0.1:TARGET                      | HOST:PORT
            server --listen ::1:8443 --target 127.0.0.1:TARGET                  | [::1]:8443
            server --listen 127.0.0.1:70000 --target 127.0.0.1:TARGET           | above 65535
            server --listen 127.0.0.256:1 --target 127.0.0.1:TARGET             | no valid host
            server --listen 127.0.0.1:0 --target 127.0.0.1:0                    | needs a port
            server --listen 127.0.0.1:0                                         | --target
            client --listen 127.0.0.1:0 --target 127.0.0.1:TARGET --framing postgres | server only
            client --listen 127.0.0.1:0 --target 127.0.0.1:TARGET --key key.pem | --key needs --cert
            proxy                                                               | server or client
            SERVER                                                              | needs --cert
            SERVER --cert cert.pem                                              | holds no private key
            SERVER --cert key.pem --key cert.pem                                | holds no certificate
            SERVER --cert ca.pem --key key.pem                                  | does not match
            SERVER --cert cert.pem --key no.pem                                 | no.pem: no such file
            SERVER --cert cert.pem --key key.pem --cacert key.pem               | holds no certificate
            SERVER --cert cert.pem --key-password-env hunter2                   | is not set
            SERVER --password hunter2                                           | --key-password-file
            SERVER --key-password=hunter2                                       | --key-password-file
            SERVER --framing smtp                                               | websocket
            SERVER --idle-timeout soon                                          | not a time
            SERVER --cert cert.pem --key key.pem --key other.pem                | other.pem does not match
            SERVER --cert cert.pem --key key.pem --allow-cn alice               | need --cacert
            SERVER --cert cert.pem --key key.pem --crl ca.pem                   | need --cacert
            SERVER --cert cert.pem --key key.pem --cacert ca.pem --crl ca.pem   | holds no CRL
            SERVER --cert cert.pem --key key.pem --cacert ca.pem --allow-dns=   | not empty
            SERVER --cert cert.pem --key key.pem --alpn h2,,imap                | --alpn takes names
            SERVER --cert cert.pem --key key.pem --alpn h2 --framing postgres   | must have [postgresql]
            SERVER --min-tls 1.1                                                | neither 1.2 nor 1.3
            SERVER --ciphers HIGH:!aNULL                                        | 'HIGH' is not a cipher suite
            SERVER --cert cert.pem --key key.pem --ciphers ECDHE-RSA-AES128-GCM-SHA256 | no suite for the kind of key
            SERVER --cert cert.pem --key key.pem --ciphers ECDHE-ECDSA-AES128-GCM-SHA256 --min-tls 1.3 | no suite of TLSv1.3
            SERVER --cert cert.pem --key key.pem --status 127.0.0.1:TARGET      | already in use
            SERVER --cert cert.pem --tcnative --no-tcnative                     | not both
            SERVER --cert other.pem --check                                     | has expired
            server --listen unix:socket --target 127.0.0.1:TARGET --cert no.pem | for the cleartext side
            client --listen 127.0.0.1:0 --target unix:socket                    | for the cleartext side
            client --listen unix: --target 127.0.0.1:TARGET                     | needs a path
            client --listen unix:socket --target 127.0.0.1:TARGET --reuse-port  | needs a TCP port
            client --listen unix:socket --target 127.0.0.1:TARGET --no-epoll    | needs epoll
            SERVER --cert cut.pem --key key.pem                                 | cut.pem holds a certificate that is damaged
            SERVER --keepalive 10h                                              | at most 32767s
            SERVER --allow-cn M\ufffdller                                       | LC_ALL=C.UTF-8
            client --listen 127.0.0.1:0 --target 127.0.0.1:TARGET --verify-uri db | is not a URI
            SERVER --max-connections 0                                          | at least 1
            """)
    void faultIsOneLineThatNamesItsCause(String line, String cause) throws Exception {
        Pki.write(rig.file("other.pem"), Pki.host("other").expired().selfSigned());
        Files.writeString(
                rig.file("cut.pem"), Files.readString(rig.certificate).replaceFirst("(?m)^[^-M].{63}\\R", ""));
        StringWriter errors = new StringWriter();
        String filled = line.replace("SERVER", SERVER).replace("TARGET", String.valueOf(rig.target.getLocalPort()));
        int exit = Main.commandLine().setErr(new PrintWriter(errors)).execute(rig.arguments(filled));
        assertThat(exit).isNotZero();
        assertThat(errors.toString())
                .hasLineCount(1)
                .startsWith("bio-proxy: ")
                .contains(cause)
                .doesNotContain("hunter2");
    }

    @ParameterizedTest
    @CsvSource({"30, PT30S", "0, PT0S", "1.5, PT1.5S", "250ms, PT0.25S", "5m, PT5M", "12h, PT12H", "0.0001, PT0.001S"})
    void readsTimes(String text, Duration expected) {
        assertThat(Durations.parse(text)).isEqualTo(expected);
    }

    @Test
    void listensOnIpv6AndSaysWhere() throws Exception {
        InetAddress loopback = InetAddress.getByName("::1");
        assumeTrue(NetworkInterface.getByInetAddress(loopback) != null, "this machine has no IPv6");
        Rig.Running server = rig.start("server --listen [::1]:0 --cert cert.pem --key key.pem --target localhost:"
                + rig.target.getLocalPort());
        assertThat(server.proxy().toString()).startsWith("listening on [::1]:" + server.port() + " ");
        Rig.Running client = rig.start(
                "client --listen [::1]:0 --cacert ca.pem --server-name localhost --target [::1]:" + server.port());
        Rig.send(rig.keep(new Socket(loopback, client.port())), "six");
        Rig.expect(rig.accept(), "six");
    }
}
