package dev.biopair.proxy.net;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Tls;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

@ParameterizedClass
@ValueSource(strings = {"--framing none", "--no-epoll"})
class SocketOptionsTest extends RigTestBase {
    @Parameter
    String transport;

    @Test
    void ipv4WildcardAcceptsNoIpv6() throws Exception {
        InetAddress six = InetAddress.getByName("::1");
        assumeTrue(NetworkInterface.getByInetAddress(six) != null, "this machine has no IPv6");
        Rig.Running server =
                rig.start("server --listen 0.0.0.0:0 --cert cert.pem --key key.pem --cacert ca.pem --target 127.0.0.1:"
                        + rig.target.getLocalPort() + " " + transport);
        assertThat(rig.connect(server.port()).isConnected()).isTrue();
        // A socket of both families would hold this address too.
        try (ServerSocket same = new ServerSocket(server.port(), 1, six)) {
            assertThat(same.isBound()).isTrue();
        }
    }

    @ParameterizedTest
    @CsvSource({"40s, 20, 40", "0, 0, 0"})
    void keepAliveSetsTheKernelsTimerOnBothSides(String time, int least, int most) throws Exception {
        assumeTrue(Files.exists(Path.of("/proc/net/tcp")), "only Linux shows the timers");
        Rig.Running server = rig.server(transport + " --keepalive " + time);
        Socket near = rig.connect(server.port());
        send(rig.tls(near, Tls.V13), "hello");
        Socket far = rig.accept();
        expect(far, "hello");
        for (Socket peer : List.of(near, far)) {
            Await.until("the timer is set as given", () -> {
                long seconds = secondsToProbe(peer);
                return seconds >= least && seconds <= most;
            });
        }
    }

    /** For the proxy's end of that connection: 0 with no timer, and -1 while another timer runs. */
    private static long secondsToProbe(Socket peer) {
        Pattern row =
                Pattern.compile(":%04X \\w+:%04X 01 \\S+ (\\w+):(\\w+)".formatted(peer.getPort(), peer.getLocalPort()));
        try {
            Path six = Path.of("/proc/net/tcp6");
            Matcher timer = row.matcher(
                    Files.readString(Path.of("/proc/net/tcp")) + (Files.exists(six) ? Files.readString(six) : ""));
            return timer.find() && timer.group(1).matches("0[02]") ? Long.parseLong(timer.group(2), 16) / 100 : -1;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
