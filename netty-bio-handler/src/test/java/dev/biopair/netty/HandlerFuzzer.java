package dev.biopair.netty;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;

/**
 * A Jazzer target for the bytes that the handler parses. The first three bytes pick the engine and role, the pair size
 * and the read size, and whether the rest arrives in place of a handshake or after one.
 */
public final class HandlerFuzzer {
    private static final CountingAllocator ALLOCATOR = new CountingAllocator();
    private static final List<Tls> ALL = Tls.all();

    private HandlerFuzzer() {}

    public static void fuzzerTestOneInput(byte[] data) {
        if (data.length < 3) {
            return;
        }
        int mode = data[0] & 0xff;
        try (Link link = link(ALL.get((mode >> 2) % ALL.size()), data[1] & 0xff)) {
            if ((mode & 2) != 0) {
                link.pump();
            }
            SimChannel target = (mode & 1) == 0 ? link.server() : link.client();
            BioPairHandler handler = BioPairHandler.find(target.pipeline());
            int readSize = data[2] == 0 ? data.length : data[2] & 0xff;
            for (int offset = 3; offset < data.length; offset += readSize) {
                target.receive(Arrays.copyOfRange(data, offset, Math.min(data.length, offset + readSize)));
            }
            target.cut();
            assertThat(target.app.size())
                    .as("plaintext from bytes that hold no key")
                    .isZero();
            assertThat(handler.handshakeFuture().isDone()).isTrue();
            assertThat(handler.sslCloseFuture().cause()).isInstanceOf(IOException.class);
            assertThat(target.app.errors)
                    .hasSizeLessThan(2)
                    .allMatch(error -> error.getCause() instanceof SSLException);
        }
        assertThat(ALLOCATOR.liveBuffers()).isZero();
    }

    /** Real first flights and records of every engine, and some cleartext. */
    public static List<byte[]> seeds() {
        List<byte[]> seeds = new ArrayList<>();
        for (int i = 0; i < ALL.size(); i++) {
            try (Link link = link(ALL.get(i), 0)) {
                byte[] hello = link.client().takeSent();
                link.server().receive(hello);
                byte[] answer = link.server().takeSent();
                link.client().receive(answer);
                link.pump().client().send("hi");
                seeds.add(seed(i << 2, hello));
                seeds.add(seed(i << 2 | 1, answer));
                seeds.add(seed(i << 2 | 2, link.client().takeSent()));
            }
        }
        Stream.of("GET / HTTP/1.1\r\n", "SSH-2.0-x", "\r\n\r\n\0", "\u0080.\1", "\25\3\3\0\2\1\0", "\27\3\3\0\0")
                .forEach(text -> seeds.add(seed(0, text.getBytes(ISO_8859_1))));
        return seeds;
    }

    private static byte[] seed(int mode, byte[] bytes) {
        return HandlerTestBase.concat(new byte[] {(byte) mode, 0, 0}, bytes);
    }

    private static Link link(Tls tls, int bufferSize) {
        return new Link(
                new SimChannel(
                        ALLOCATOR,
                        true,
                        HandlerTestBase.client(tls).bufferSize(bufferSize).build()),
                new SimChannel(
                        ALLOCATOR,
                        true,
                        HandlerTestBase.server(tls).bufferSize(bufferSize).build()));
    }
}
