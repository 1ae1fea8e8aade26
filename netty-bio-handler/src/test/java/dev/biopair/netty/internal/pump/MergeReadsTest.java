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
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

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

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void leavingDuringADeliveryDoesNotHideTheDamagedRecordBehindIt(boolean detaches) {
        connectMerging(Tls.JDK13);
        List<ChannelFuture> detached = new ArrayList<>();
        server.app.onData = (ctx, bytes) -> {
            if (detaches) {
                detached.add(serverTls.detach());
            } else {
                ctx.pipeline().remove(serverTls);
            }
        };
        byte[] input = records(3, 100);
        input[input.length - 1] ^= 1;
        server.receive(concat(input, "clear".getBytes(US_ASCII)));
        assertThat(server.app.bytes()).isEqualTo(plaintext(2, 100));
        assertThat(onlyError(server)).isInstanceOf(SSLException.class);
        assertThat(detached).hasSize(detaches ? 1 : 0).allMatch(future -> future.cause() != null);
        assertThat(server.isActive()).isFalse();
    }

    @Test
    void aRunThatThePeerEndsEarlyDoesNotHoldALargeBuffer() {
        connectMerging(Tls.JDK13);
        List<Integer> capacities = new ArrayList<>();
        server.pipeline()
                .addAfter(server.pipeline().context(serverTls).name(), null, new ChannelInboundHandlerAdapter() {
                    @Override
                    public void channelRead(ChannelHandlerContext ctx, Object message) {
                        capacities.add(((ByteBuf) message).capacity());
                        ctx.fireChannelRead(message);
                    }
                });
        byte[] shortRun = records(2, 1);
        clientTls.renegotiate();
        server.receive(concat(shortRun, records(4, 16_000)));
        assertThat(deliveries.get(0)).isEqualTo(2);
        assertThat(capacities.get(0)).isLessThan(1024);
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
