package dev.biopair.proxy.relay;

import static dev.biopair.proxy.Rig.expect;
import static dev.biopair.proxy.Rig.expectEnd;
import static dev.biopair.proxy.Rig.expectReset;
import static dev.biopair.proxy.Rig.send;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.proxy.Rig;
import dev.biopair.proxy.RigTestBase;
import java.io.OutputStream;
import java.net.Socket;
import java.util.Arrays;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A client proxy in front of a server proxy, so that both modes carry each case. */
@ParameterizedClass
@ValueSource(
        strings = {
            "--framing none",
            "--framing none --no-tcnative --no-epoll",
            "--framing length",
            "--framing websocket --websocket-path /tunnel",
            "--framing websocket --no-tcnative --no-epoll"
        })
class TunnelTest extends RigTestBase {
    @Parameter
    String options;

    private Rig.Running server;
    private Rig.Running client;
    private Socket near;

    @BeforeEach
    void connect() throws Exception {
        server = rig.server(options);
        client = rig.client(server.port(), options);
        near = rig.connect(client.port());
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void halfCloseLetsTheWholeReplyThrough(boolean clientFirst) throws Exception {
        Socket far = rig.accept();
        Socket asker = clientFirst ? near : far;
        Socket answerer = clientFirst ? far : near;
        byte[] request = Rig.payload(8 << 20);
        byte[] reply = Rig.payload((8 << 20) + 1);

        rig.sendAndEnd(asker, request);
        assertThat(Arrays.mismatch(answerer.getInputStream().readAllBytes(), request))
                .isEqualTo(-1);
        rig.sendAndEnd(answerer, reply);
        assertThat(Arrays.mismatch(asker.getInputStream().readAllBytes(), reply))
                .isEqualTo(-1);

        String counts = "from_client=" + (clientFirst ? request : reply).length + " from_target="
                + (clientFirst ? reply : request).length;
        assertThat(server.awaitLine("end=")).contains("tls=TLSv1.3", counts, "end=clean");
        assertThat(client.awaitLine("end=")).contains("peer=\"CN=localhost\"", counts, "end=clean");
    }

    @Test
    void dataAndEndThatComeBeforeTheHandshakeAreKept() throws Exception {
        send(near, "early");
        near.shutdownOutput();
        Socket far = rig.accept();
        expect(far, "early");
        expectEnd(far);
        send(far, "late");
        far.close();
        expect(near, "late");
        expectEnd(near);
    }

    @Test
    void replyThatMustWaitAfterAHalfCloseIsWhole() throws Exception {
        Socket far = rig.accept();
        send(far, "up");
        expect(near, "up");
        near.shutdownOutput();
        expectEnd(far);
        byte[] reply = Rig.payload(8 << 20);
        rig.sendAndEnd(far, reply);
        // Lets the sockets fill, so that the proxy has to ask when it may write again.
        Thread.sleep(300);
        assertThat(Arrays.mismatch(near.getInputStream().readAllBytes(), reply)).isEqualTo(-1);
    }

    @Test
    void readerThatStartsLateGetsAllThatCameBeforeTheClose() throws Exception {
        Socket far = rig.accept();
        near.shutdownOutput();
        expectEnd(far);
        byte[] reply = Rig.payload(1 << 20);
        far.getOutputStream().write(reply);
        far.close();
        // The proxies are done, and what is left waits in their closed sockets.
        assertThat(client.awaitLine("end=")).contains("end=clean");
        assertThat(Arrays.mismatch(near.getInputStream().readAllBytes(), reply)).isEqualTo(-1);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void resetArrivesAsAResetAfterItsData(boolean byClient) throws Exception {
        Socket far = rig.accept();
        Socket cutter = byClient ? near : far;
        Socket witness = byClient ? far : near;
        send(witness, "up");
        expect(cutter, "up");
        send(cutter, "partial");
        Rig.reset(cutter);
        expect(witness, "partial");
        expectReset(witness);
        assertThat(server.awaitLine("end=")).contains("end=cut");
        assertThat(client.awaitLine("end=")).contains("end=cut");
    }

    @Test
    void resetAfterTheClientsHalfCloseIsStillAReset() throws Exception {
        Socket far = rig.accept();
        near.shutdownOutput();
        expectEnd(far);
        send(far, "half a reply");
        Rig.reset(far);
        expect(near, "half a reply");
        expectReset(near);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void stalledReaderStopsTheWriterAndLosesNothing(boolean upload) throws Exception {
        Socket far = rig.accept();
        Socket writer = upload ? near : far;
        AtomicLong written = new AtomicLong();
        AtomicBoolean stop = new AtomicBoolean();
        long beyondAnySocketBuffers = 192 << 20;
        Future<?> writing = rig.background(() -> {
            byte[] chunk = new byte[64 * 1024];
            while (!stop.get() && written.get() < beyondAnySocketBuffers) {
                writer.getOutputStream().write(chunk);
                written.addAndGet(chunk.length);
            }
            writer.shutdownOutput();
            return null;
        });
        long before;
        do {
            before = written.get();
            Thread.sleep(200);
        } while (before == 0 || written.get() != before);
        assertThat(before).isLessThan(beyondAnySocketBuffers);

        stop.set(true);
        long read = (upload ? far : near).getInputStream().transferTo(OutputStream.nullOutputStream());
        writing.get();
        assertThat(read).isEqualTo(written.get());
    }
}
