package dev.biopair.it.peers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.Workspace;
import io.netty.buffer.Unpooled;
import io.netty.channel.socket.SocketChannel;
import java.net.URISyntaxException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** One connection between our handler and an outside program. */
abstract class PeerTestBase {
    static final Duration PATIENCE = Duration.ofSeconds(30);
    static final int SIZE = Workspace.PAYLOAD.length;

    @RegisterExtension
    final Loopback loopback = new Loopback();

    final Recorder app = new Recorder();
    Workspace workspace;
    volatile BioPairHandler handler;

    @BeforeEach
    void makeWorkspace(@TempDir Path directory) throws Exception {
        workspace = Workspace.in(directory);
    }

    static Path script(String name) throws URISyntaxException {
        return Workspace.script(PeerTestBase.class, name);
    }

    static List<Tls> tls13() {
        return Tls.all().stream().filter(Tls::isV13).toList();
    }

    int serve(Tls tls, Consumer<SocketChannel> setUp) {
        handler = BioPairHandler.tlsServer(Tls.withTickets(tls.server())).build();
        return loopback.listen(channel -> {
            channel.pipeline().addLast(handler);
            setUp.accept(channel);
        });
    }

    /** Echoes 8 MiB, then closes. */
    int serveEcho(Tls tls) {
        app.onData = (ctx, bytes) -> {
            ctx.writeAndFlush(Unpooled.wrappedBuffer(bytes));
            if (app.size() == SIZE) {
                ctx.close();
            }
        };
        return serve(tls, channel -> channel.pipeline().addLast(app));
    }

    void assertCarried(byte[] received) {
        assertThat(Payloads.sha256(app.bytes())).isEqualTo(Payloads.sha256(received));
        assertThat(app.errors).isEmpty();
        assertThat(handler.counters().plaintextRead()).isEqualTo(SIZE);
        assertThat(handler.counters().plaintextWritten()).isEqualTo(SIZE);
    }
}
