package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Recorder;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.List;

/** The codec must agree with a plain reading of the format. */
public final class LengthFrameFuzzer {
    private LengthFrameFuzzer() {}

    public static void fuzzerTestOneInput(byte[] data) {
        FuzzRun run = FuzzRun.of(data);
        int limit = run.option() ? 100 : LengthFrameCodec.DEFAULT_MAX_FRAME_SIZE;
        ByteArrayOutputStream expected = new ByteArrayOutputStream();
        ByteBuffer wire = ByteBuffer.wrap(run.wire());
        while (wire.remaining() > 4) {
            int length = wire.getInt(wire.position());
            if (length < 1 || length > Math.min(limit, wire.remaining() - 4)) {
                break;
            }
            expected.write(run.wire(), wire.position() + 4, length);
            wire.position(wire.position() + 4 + length);
        }
        Recorder app = run.feed(new LengthFrameCodec(limit));
        assertThat(app.bytes()).isEqualTo(expected.toByteArray());
        assertThat(app.errors).hasSize(wire.hasRemaining() ? 1 : 0);
    }

    public static List<byte[]> seeds() {
        List<byte[]> wire = FuzzRun.transcript(
                List.of(new LengthFrameCodec(100), FuzzRun.tls(true)),
                List.of(new LengthFrameCodec(), FuzzRun.tls(false)));
        return List.of(FuzzRun.seed(true, wire.get(0)), FuzzRun.seed(false, wire.get(1)));
    }
}
