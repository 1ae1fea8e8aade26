package dev.biopair.proxy.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.testkit.Await;
import dev.biopair.testkit.Ports;
import dev.biopair.testkit.Program;
import java.net.Socket;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** In place of either end of a pair of stunnels. */
class StunnelTest extends RigTestBase {
    @ParameterizedTest
    @CsvSource({"true, TLSv1.2", "true, TLSv1.3", "false, TLSv1.2", "false, TLSv1.3"})
    void replyFollowsAHalfCloseFromStunnelsSide(boolean stunnelIsClient, String version) throws Exception {
        int port = Ports.reserve();
        int target = stunnelIsClient ? rig.server("").port() : rig.target.getLocalPort();
        Files.writeString(
                rig.file("stunnel.conf"), """
                foreground = yes
                syslog = no
                debug = 6
                pid =
                [test]
                client = %s
                accept = 127.0.0.1:%d
                connect = 127.0.0.1:%d
                cert = cert.pem
                key = key.pem
                sslVersion = %s
                """.formatted(stunnelIsClient ? "yes" : "no", port, target, version));
        Program stunnel = rig.run("stunnel", "stunnel.conf");
        Await.until("stunnel listens", () -> stunnel.errors().contains("bound to"));
        Socket near = rig.connect(stunnelIsClient ? port : rig.client(port, "").port());
        Socket far = rig.accept();
        byte[] data = Rig.payload(1 << 20);
        for (List<Socket> ends : stunnelIsClient
                ? List.of(List.of(near, far), List.of(far, near))
                : List.of(List.of(far, near), List.of(near, far))) {
            rig.sendAndEnd(ends.get(0), data);
            assertThat(Arrays.mismatch(ends.get(1).getInputStream().readAllBytes(), data))
                    .isEqualTo(-1);
        }
    }
}
