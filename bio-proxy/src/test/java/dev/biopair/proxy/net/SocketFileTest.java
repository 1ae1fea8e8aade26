package dev.biopair.proxy.net;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import dev.biopair.proxy.report.SetupException;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.time.Duration;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;

@EnabledOnOs(OS.LINUX)
class SocketFileTest extends RigTestBase {
    @Test
    void carriesAHalfCloseAtBothEndsOfATunnel() throws Exception {
        ServerSocketChannel target = listen("target");
        Rig.Running server = rig.start(
                "server --listen 127.0.0.1:0 --cert cert.pem --key key.pem --target unix:" + rig.file("target"));
        Rig.Running client = client(server.port());
        SocketChannel near = rig.keep(SocketChannel.open(UnixDomainSocketAddress.of(rig.file("socket"))));
        SocketChannel far = rig.keep(target.accept());
        carry(near, far);
        carry(far, near);
        assertThat(client.awaitConnection(1)).contains("client=unix ", "end=clean");
        assertThat(server.awaitConnection(1)).contains("target=unix:" + rig.file("target"), "end=clean");
        client.proxy().drain(Duration.ZERO);
        assertThat(rig.file("socket")).doesNotExist();
    }

    @Test
    void replacesOnlyASocketThatNobodyListensOn() throws Exception {
        int port = rig.target.getLocalPort();
        Files.writeString(rig.file("socket"), "precious");
        assertThatThrownBy(() -> client(port)).hasMessageContaining("is not a socket");
        assertThat(rig.file("socket")).hasContent("precious");
        Files.delete(rig.file("socket"));

        ServerSocketChannel other = listen("socket");
        assertThatThrownBy(() -> client(port)).hasMessageContaining("already in use");
        assertThat(rig.file("socket")).exists();
        other.close();
        client(port);
        rig.keep(SocketChannel.open(UnixDomainSocketAddress.of(rig.file("socket"))));
        rig.accept();
    }

    @Test
    void hostNamedUnixKeepsItsPort() {
        assertThat(Endpoint.parse("unix:8080")).isEqualTo(new Address("unix", 8080));
    }

    private Rig.Running client(int port) throws SetupException {
        return rig.start("client --cacert ca.pem --target 127.0.0.1:" + port + " --listen unix:" + rig.file("socket"));
    }

    private ServerSocketChannel listen(String name) throws IOException {
        return rig.keep(ServerSocketChannel.open(StandardProtocolFamily.UNIX))
                .bind(UnixDomainSocketAddress.of(rig.file(name)));
    }

    private void carry(SocketChannel from, SocketChannel to) throws IOException {
        byte[] data = Rig.payload(2 << 20);
        rig.background(() -> {
            Channels.newOutputStream(from).write(data);
            return from.shutdownOutput();
        });
        assertThat(Arrays.mismatch(Channels.newInputStream(to).readAllBytes(), data))
                .isEqualTo(-1);
    }
}
