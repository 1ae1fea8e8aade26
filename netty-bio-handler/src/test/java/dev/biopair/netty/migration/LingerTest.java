package dev.biopair.netty.migration;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.Await;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.Tls;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.handler.ssl.SslContext;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

/** The adapter closes at once as SslHandler does, except where a reset would destroy data. */
class LingerTest extends WrappedContextTestBase {
    @Test
    void aLargeWriteAndACloseReachASlowReaderThatTalks() throws InterruptedException {
        byte[] upload = Payloads.random(2 << 20, 1);
        Recorder reader = new Recorder();
        reader.onData = (ctx, bytes) -> {
            // A closed socket would answer this with a reset.
            ctx.writeAndFlush(text("more"));
            ctx.channel().config().setAutoRead(false);
            ctx.executor().schedule(() -> ctx.channel().config().setAutoRead(true), 2, TimeUnit.MILLISECONDS);
        };
        SslContext server = Tls.JDK13.server();
        SslContext client = wrap(Tls.JDK13.clientBuilder());
        int port = loopback.listen(socket -> socket.pipeline().addLast(server.newHandler(socket.alloc()), reader));
        Channel channel = loopback.connect(
                port,
                socket -> socket.pipeline()
                        .addLast(client.newHandler(socket.alloc(), "localhost", port), new Recorder()));

        channel.writeAndFlush(Unpooled.wrappedBuffer(upload)).addListener(ChannelFutureListener.CLOSE);

        Await.until("the reader sees the end", () -> reader.events.contains(Recorder.INACTIVE));
        assertThat(reader.size()).isEqualTo(upload.length);
        assertThat(Payloads.sha256(reader.bytes())).isEqualTo(Payloads.sha256(upload));
    }
}
