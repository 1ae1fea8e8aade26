package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.TruncationException;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.codec.PrematureChannelClosureException;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import java.io.ByteArrayOutputStream;
import java.nio.channels.ClosedChannelException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** What every codec owes to the TLS stream that it carries. */
abstract class StreamCodecContract extends CodecTestBase {
    abstract ChannelHandler clientCodec();

    abstract ChannelHandler serverCodec();

    void join(BioPairHandler.Builder clientBuilder, BioPairHandler.Builder serverBuilder) {
        join(channel(clientCodec(), clientBuilder.build()), channel(serverCodec(), serverBuilder.build()));
    }

    void connect(Tls tls) {
        join(client(tls), server(tls));
        link.pump();
        link.assertHandshakesSucceeded();
    }

    @EveryTls
    void carriesALargeCertificateAndData(Tls tls) {
        join(client(tls), largeServer(tls));
        byte[] data = Payloads.random(300_000, 1);
        server.app.echo();
        ChannelFuture sent = client.send(data);
        link.pump(7001);
        link.assertHandshakesSucceeded();
        assertThat(sent.isSuccess()).isTrue();
        assertThat(client.app.bytes()).isEqualTo(data);
    }

    @EveryTls
    void shakesHandsOneByteAtATimeWithAutoReadOff(Tls tls) {
        autoRead = false;
        join(client(tls), server(tls));
        link.pump(1);
        link.assertHandshakesSucceeded();
        client.read();
        server.read();
        link.assertDataFlows();
    }

    @Test
    void decodesARecordedHandshakeSplitAtEveryPosition() {
        join(client(Tls.JDK12), server(Tls.JDK12));
        ByteArrayOutputStream recorded = new ByteArrayOutputStream();
        while (client.inTransit() > 0) {
            byte[] sent = client.takeSent();
            recorded.writeBytes(sent);
            server.receive(sent);
            client.receive(server.takeSent());
        }
        link.assertHandshakesSucceeded();
        byte[] wire = recorded.toByteArray();
        SimChannel whole = channel(serverCodec());
        whole.receive(wire);
        assertThat(whole.app.size()).isEqualTo(clientTls.counters().ciphertextWritten());

        for (int position = 1; position < wire.length; position++) {
            SimChannel split = channel(serverCodec());
            split.receive(Arrays.copyOf(wire, position));
            split.receive(Arrays.copyOfRange(wire, position, wire.length));
            assertThat(split.app.bytes()).as("split at %d", position).isEqualTo(whole.app.bytes());
        }
    }

    @Test
    void promisesWaitForTheTransportAndCompleteInOrder() {
        connect(Tls.JDK13);
        client.stall();
        List<Integer> completed = new ArrayList<>();
        for (int i = 0; i < 20; i++) {
            int index = i;
            client.send(new byte[20_000]).addListener(sent -> completed.add(sent.isSuccess() ? index : -1));
        }
        assertThat(completed).isEmpty();
        assertThat(client.isWritable()).isFalse();
        assertThat(clientTls.counters().ciphertextWritten()).isBetween(48 * 1024L, 65 * 1024L);

        client.allowWrite(50_000);
        assertThat(completed).containsExactly(0, 1);
        client.unstall();
        link.pump();
        assertThat(completed).isEqualTo(IntStream.range(0, 20).boxed().toList());
        assertThat(server.app.size()).isEqualTo(400_000);
        assertThat(client.isWritable()).isTrue();
    }

    @Test
    void readsNothingUnaskedWithAutoReadOff() {
        autoRead = false;
        connect(Tls.JDK12);
        client.send(new byte[200_000]);
        link.pump(1000);
        assertThat(server.app.size()).isZero();
        server.read();
        link.pump(1000);
        assertThat(server.app.size()).isBetween(1, 70_000);
        assertThat(server.wantsRead()).isFalse();
        for (int reads = 0; reads < 200 && server.app.size() < 200_000; reads++) {
            server.read();
            link.pump(1000);
        }
        assertThat(server.app.size()).isEqualTo(200_000);
    }

    @Test
    void dataFlowsOneWayAfterCloseNotifyTheOther() {
        join(client(Tls.JDK13), server(Tls.JDK13).allowHalfClosure(true));
        link.pump();
        clientTls.shutdownOutput();
        link.pump();
        assertThat(server.app.events).contains(ChannelInputShutdownEvent.INSTANCE);
        server.send(new byte[200_000]);
        serverTls.shutdownOutput();
        link.pump();
        assertThat(client.app.size()).isEqualTo(200_000);
        for (SimChannel side : List.of(client, server)) {
            assertThat(side.app.events(SslCloseCompletionEvent.class)).containsExactly(SslCloseCompletionEvent.SUCCESS);
            assertThat(side.app.errors).isEmpty();
            assertThat(side.isOpen()).isFalse();
        }
    }

    @Test
    void anAbortIsNotACleanEnd() {
        connect(Tls.JDK13);
        clientTls.abort();
        link.pump();
        assertThat(serverTls.sslCloseFuture().cause()).isInstanceOf(TruncationException.class);
        assertThat(server.isOpen()).isFalse();
    }

    @Test
    void aCutFrameIsNamedAndKeepsWhatCameBefore() {
        connect(Tls.JDK13);
        client.send("whole");
        client.send("cut");
        server.receive(client.takeSent(client.inTransit() - 1));
        server.cut();
        assertThat(server.app.text()).isEqualTo("whole");
        assertThat(server.app.errors).singleElement().isInstanceOf(PrematureChannelClosureException.class);
        assertThat(serverTls.sslCloseFuture().cause()).isNotNull();
    }

    @Test
    void aCutFailsTheWritesThatHadNotLeft() {
        connect(Tls.JDK13);
        client.stall();
        ChannelFuture sent = client.send(new byte[200_000]);
        client.cut();
        assertThat(sent.cause()).isInstanceOf(ClosedChannelException.class);
    }
}
