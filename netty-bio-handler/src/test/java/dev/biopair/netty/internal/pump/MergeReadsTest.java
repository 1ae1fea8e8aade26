package dev.biopair.netty.internal.pump;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.HandlerTestBase;
import dev.biopair.netty.codec.TdsLoginOnly;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Tls;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;

class MergeReadsTest extends HandlerTestBase {
    private final List<Integer> deliveries = new ArrayList<>();

    private void connectMerging(Tls tls) {
        connect(client(tls), server(tls).mergeReads(true));
        server.app.onData = (ctx, bytes) -> deliveries.add(bytes.length);
    }

    private byte[] records(int count, int size) {
        IntStream.range(0, count).forEach(i -> client.send(Payloads.random(size, i)));
        return client.takeSent();
    }

    private static byte[] plaintext(int count, int size) {
        return concat(IntStream.range(0, count)
                .mapToObj(i -> Payloads.random(size, i))
                .toArray(byte[][]::new));
    }

    @EveryTls
    void theRecordsOfOneReadAreDeliveredTogetherUnlessAnyOfThemCouldEndTheOutput(Tls tls) {
        for (int size : new int[] {1, 100, 15_000}) {
            deliveries.clear();
            connectMerging(tls);
            server.receive(records(6, size));
            assertThat(server.app.bytes()).isEqualTo(plaintext(6, size));
            assertThat(deliveries).hasSize(tls.engine().halfCloses() || !tls.isV13() ? 1 : 6);
        }
    }

    @Test
    void aDeliveryIsBoundedHoweverMuchHasArrived() {
        connectMerging(Tls.JDK13);
        server.receive(records(100, 16_000));
        assertThat(server.app.bytes()).isEqualTo(plaintext(100, 16_000));
        assertThat(deliveries).hasSizeLessThan(20).allMatch(length -> length <= 128 * 1024);
    }

    @EveryTls
    void theRecordsBeforeADamagedOneAreDelivered(Tls tls) {
        connectMerging(tls);
        byte[] input = records(4, 100);
        input[input.length - 1] ^= 1;
        server.receive(input);
        assertThat(server.app.bytes()).isEqualTo(plaintext(3, 100));
        assertThat(onlyError(server)).isInstanceOf(SSLException.class);
    }

    @EveryTls
    void aReplyLeavesThoughTheCloseCameInTheSameRead(Tls tls) {
        connect(client(new Tls(Engine.JDK, tls.protocol())), server(tls).mergeReads(true));
        server.app.echo();
        byte[] input = records(3, 100);
        clientTls.shutdownOutput();
        server.receive(concat(input, client.takeSent()));
        assertThat(link.pump().client().app.bytes()).isEqualTo(plaintext(3, 100));
        assertThat(serverTls.sslCloseFuture().isSuccess()).isTrue();
    }

    @Test
    void aDetachTakesEffectBetweenDeliveriesAndCleartextFollows() {
        connectMerging(Tls.JDK13);
        server.app.onData = (ctx, bytes) -> {
            server.app.onData = (later, clear) -> {};
            serverTls.detach();
        };
        server.receive(concat(records(3, 100), "clear".getBytes(US_ASCII)));
        assertThat(server.app.bytes()).isEqualTo(concat(plaintext(3, 100), "clear".getBytes(US_ASCII)));
    }

    @Test
    void loginOnlyTdsRefusesIt() {
        server = channel();
        BioPairHandler merging = server(Tls.JDK12).mergeReads(true).build();
        assertThatThrownBy(() -> TdsLoginOnly.server(server.pipeline().lastContext(), server.buffer("reply"), merging))
                .isInstanceOf(IllegalArgumentException.class)
                .hasMessageContaining("mergeReads");
    }
}
