package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Recorder;
import io.netty.channel.ChannelHandler;
import java.net.URI;
import java.util.List;

/** Either role gets any HTTP and frames. What it delivers must not depend on how the reads fall. */
public final class WebSocketFrameFuzzer {
    private WebSocketFrameFuzzer() {}

    public static void fuzzerTestOneInput(byte[] data) {
        FuzzRun run = FuzzRun.of(data);
        Recorder split = run.feed(codec(run.option()));
        assertThat(split.bytes())
                .isEqualTo(run.inOneRead().feed(codec(run.option())).bytes());
        assertThat(split.errors).hasSizeLessThan(2);
    }

    public static List<byte[]> seeds() {
        List<byte[]> wire =
                FuzzRun.transcript(List.of(codec(true), FuzzRun.tls(true)), List.of(codec(false), FuzzRun.tls(false)));
        byte[] fragmentsPingAndClose =
                CodecTestBase.hex("0281 00000000 61  8981 00000000 07  8081 00000000 62  8882 00000000 03e8");
        return List.of(
                FuzzRun.seed(false, wire.get(0)),
                FuzzRun.seed(true, wire.get(1)),
                FuzzRun.seed(false, WebSocketFrameCodecTest.REQUEST.getBytes(US_ASCII), fragmentsPingAndClose));
    }

    private static ChannelHandler codec(boolean client) {
        return client
                ? WebSocketFrameCodec.client(URI.create("ws://localhost/tls"), 200)
                : WebSocketFrameCodec.server("/tls", 200);
    }
}
