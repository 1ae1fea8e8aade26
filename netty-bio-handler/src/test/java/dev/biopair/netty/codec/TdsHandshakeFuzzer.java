package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import java.util.List;

/** No recorded or made-up input can complete a handshake, so nothing may be delivered. */
public final class TdsHandshakeFuzzer {
    private TdsHandshakeFuzzer() {}

    public static void fuzzerTestOneInput(byte[] data) {
        FuzzRun run = FuzzRun.of(data);
        BioPairHandler tls = FuzzRun.tls(run.option());
        assertThat(run.feed(new TdsHandshakeCodec(), tls).size()).isZero();
        assertThat(tls.handshakeFuture().cause()).isNotNull();
    }

    public static List<byte[]> seeds() {
        List<byte[]> wire = FuzzRun.transcript(
                List.of(new TdsHandshakeCodec(), FuzzRun.tls(true)),
                List.of(new TdsHandshakeCodec(), FuzzRun.tls(false)));
        return List.of(FuzzRun.seed(false, wire.get(0)), FuzzRun.seed(true, wire.get(1)));
    }
}
