package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;

/** No recorded or made-up input may authenticate, in either role. Reads of an even size are taken as packets. */
public final class EapTlsFuzzer {
    private EapTlsFuzzer() {}

    public static void fuzzerTestOneInput(byte[] data) {
        FuzzRun run = FuzzRun.of(data);
        EapTlsCodec eap = (run.option() ? EapTlsCodec.peer("a") : EapTlsCodec.backendServer())
                .maxPacketSize(200)
                .maxMessageSize(2000)
                .byteStream(run.readSize() % 2 == 1)
                .build();
        assertThat(run.feed(eap, FuzzRun.tls(run.option())).size()).isZero();
        assertThat(eap.resultFuture().cause()).isNotNull();
    }

    public static List<byte[]> seeds() {
        List<byte[]> wire = FuzzRun.transcript(
                List.of(EapTlsCodec.peer("a").maxPacketSize(200).build(), FuzzRun.tls(true)),
                List.of(EapTlsCodec.server().maxPacketSize(200).build(), FuzzRun.tls(false)));
        return List.of(FuzzRun.seed(false, wire.get(0)), FuzzRun.seed(true, wire.get(1)));
    }
}
