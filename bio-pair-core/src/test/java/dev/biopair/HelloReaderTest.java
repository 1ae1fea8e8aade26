package dev.biopair;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

class HelloReaderTest {
    /** The first flight of each side. */
    private static List<byte[]> flights(Tls tls) throws IOException {
        Peer client = new Peer(
                tls.client().newEngine(ByteBufAllocator.DEFAULT, "www.example.test", 443), ByteBufAllocator.DEFAULT, 0);
        Peer server = new Peer(tls.server().newEngine(ByteBufAllocator.DEFAULT), ByteBufAllocator.DEFAULT, 0);
        client.handshake();
        byte[] hello = ByteBufUtil.getBytes(client.wire);
        server.readFrom(client);
        byte[] answer = ByteBufUtil.getBytes(server.wire);
        client.close();
        server.close();
        return List.of(hello, answer);
    }

    @EveryTls
    void itReadsHellosThatAreCutIntoRecordsAndPiecesOfOneByte(Tls tls) throws IOException {
        List<byte[]> flights = flights(tls);
        byte[] hello = flights.get(0);
        HelloReader reader = new HelloReader();
        for (int i = 5; i < hello.length; i++) {
            reader.sent(Unpooled.wrappedBuffer(new byte[] {22, 3, 3, 0, 1, hello[i]}));
        }
        for (byte next : flights.get(1)) {
            reader.received(Unpooled.wrappedBuffer(new byte[] {next}));
        }
        assertThat(reader.clientRandom()).isEqualTo(Arrays.copyOfRange(hello, 11, 43));
        assertThat(reader.serverRandom()).isEqualTo(Arrays.copyOfRange(flights.get(1), 11, 43));
        assertThat(reader.isTls13()).isEqualTo(tls.isV13());
        assertThat(reader.isResumed()).isFalse();
    }

    @Test
    void damagedInputNeverMakesItThrow() throws IOException {
        SplittableRandom random = new SplittableRandom(1);
        int unharmed = 0;
        for (Tls tls : List.of(Tls.JDK12, Tls.JDK13)) {
            List<byte[]> flights = flights(tls);
            for (int run = 0; run < 20_000; run++) {
                byte[] bytes = flights.get(run % 2).clone();
                random.ints(3, 0, Math.min(bytes.length, 300)).forEach(i -> bytes[i] = (byte) random.nextInt(256));
                HelloReader reader = new HelloReader();
                reader.received(Unpooled.wrappedBuffer(bytes));
                unharmed += "www.example.test".equals(reader.serverName()) ? 1 : 0;
            }
        }
        assertThat(unharmed).isBetween(1, 19_999);
    }
}
