package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.LineBasedFrameDecoder;
import java.util.List;

/** Whatever follows the line "GO" has not come through a completed handshake, so none of it may be delivered. */
public final class StartTlsFuzzer {
    private StartTlsFuzzer() {}

    public static void fuzzerTestOneInput(byte[] data) {
        FuzzRun run = FuzzRun.of(data);
        ChannelHandler protocol = new SimpleChannelInboundHandler<ByteBuf>() {
            private boolean upgraded;

            @Override
            protected void channelRead0(ChannelHandlerContext ctx, ByteBuf line) {
                if (upgraded) {
                    throw new AssertionError("cleartext passed for protected data");
                }
                upgraded = line.toString(US_ASCII).equals("GO");
                if (upgraded && run.option()) {
                    StartTls.client(ctx, FuzzRun.tls(true), lines());
                } else if (upgraded) {
                    StartTls.server(ctx, ctx.alloc().buffer().writeByte('S'), FuzzRun.tls(false), lines());
                }
            }
        };
        run.feed(lines(), protocol);
    }

    public static List<byte[]> seeds() {
        List<byte[]> wire = FuzzRun.transcript(List.of(FuzzRun.tls(true)), List.of(FuzzRun.tls(false)));
        // Fills the seeds' first read exactly, so that the handshake comes in the next.
        byte[] command = ("x".repeat(37) + "\nGO\n").getBytes(US_ASCII);
        return List.of(
                FuzzRun.seed(false, command, wire.get(0)),
                FuzzRun.seed(true, command, wire.get(1)),
                FuzzRun.seed(false, "GO\nRSET\nRS".getBytes(US_ASCII)));
    }

    private static ChannelHandler lines() {
        return new LineBasedFrameDecoder(Integer.MAX_VALUE);
    }
}
