package dev.biopair.it.migration;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.BioPairSslContext;
import dev.biopair.netty.BioPairSslHandler;
import dev.biopair.testkit.Loopback;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.Workspace;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** Code that was written for SslHandler, run on a wrapped context. */
abstract class MigrationTestBase {
    static final Duration PATIENCE = Duration.ofSeconds(30);

    @RegisterExtension
    final Loopback loopback = new Loopback();

    /** Our handlers, in the order in which {@link #witness} found them. */
    final List<BioPairHandler> witnessed = new CopyOnWriteArrayList<>();

    Workspace workspace;

    @BeforeEach
    void makeWorkspace(@TempDir Path directory) throws Exception {
        workspace = Workspace.in(directory);
    }

    static SslContext wrap(SslContextBuilder builder) {
        return BioPairSslContext.wrap(Tls.build(builder));
    }

    static ByteBuf text(String text) {
        return Unpooled.copiedBuffer(text, US_ASCII);
    }

    /** Notes the handler behind the pipeline's SslHandler. */
    void witness(Channel channel) {
        if (channel.pipeline().get(SslHandler.class) instanceof BioPairSslHandler adapter) {
            witnessed.add(adapter.handler());
        }
    }

    /** Witnesses the pipeline when its handshake ends, for TLS that something else adds later. */
    ChannelHandler witnessAtHandshake() {
        return new ChannelInboundHandlerAdapter() {
            @Override
            public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
                if (event == SslHandshakeCompletionEvent.SUCCESS) {
                    witness(ctx.channel());
                }
                ctx.fireUserEventTriggered(event);
            }
        };
    }

    /** Checks that so many of our handlers each decrypted and encrypted at least so many bytes. */
    void assertOursCarried(int handlers, long bytes) {
        assertThat(witnessed).hasSize(handlers).allSatisfy(handler -> {
            assertThat(handler.counters().plaintextRead()).isGreaterThanOrEqualTo(bytes);
            assertThat(handler.counters().plaintextWritten()).isGreaterThanOrEqualTo(bytes);
        });
    }
}
