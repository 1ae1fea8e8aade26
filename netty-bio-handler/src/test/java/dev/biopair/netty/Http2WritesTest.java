package dev.biopair.netty;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.http2.DefaultHttp2FrameWriter;

/** HTTP/2's frame writer gives all the buffers of a write one promise, and puts nine bytes before each frame. */
class Http2WritesTest extends HandlerTestBase {
    private ChannelFuture writeData(int frameSize, int length) throws Exception {
        ChannelHandlerContext ctx = client.pipeline().context("app");
        try (DefaultHttp2FrameWriter writer = new DefaultHttp2FrameWriter()) {
            writer.maxFrameSize(frameSize);
            ChannelFuture written =
                    writer.writeData(ctx, 3, client.buffer(new byte[length]), 0, true, ctx.newPromise());
            ctx.flush();
            return written;
        }
    }

    @EveryTls
    void aPromiseThatSeveralWritesShareDoesNotStallThem(Tls tls) throws Exception {
        for (boolean merge : new boolean[] {true, false}) {
            connect(client(tls).mergeWrites(merge), server(tls));
            assertThat(writeData(100_000, 900_000).isSuccess()).isTrue();
            link.pump();
            assertThat(server.app.size()).isEqualTo(900_000 + 9 * 9);
        }
    }

    @EveryTls
    void aFrameHeaderGetsNoRecordOfItsOwn(Tls tls) throws Exception {
        connect(tls);
        writeData(16_384, 10 * 16_384);
        assertThat(recordLengths(client.takeSent())).hasSize(11);
    }
}
