package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.EveryTls;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.FixedLengthFrameDecoder;
import io.netty.handler.codec.LineBasedFrameDecoder;
import io.netty.util.concurrent.Future;
import java.util.ArrayList;
import java.util.List;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class StartTlsTest extends CodecTestBase {
    private final List<String> protectedLines = new ArrayList<>();
    private Future<Channel> upgraded;

    /** Upgrades on the line "STARTTLS" or "GO", and keeps all later lines. */
    private final class Lines extends SimpleChannelInboundHandler<ByteBuf> {
        private final ChannelHandler tls;
        private boolean secure;

        Lines(ChannelHandler tls) {
            this.tls = tls;
        }

        @Override
        protected void channelRead0(ChannelHandlerContext ctx, ByteBuf bytes) {
            String line = bytes.toString(US_ASCII);
            if (secure) {
                protectedLines.add(line);
                return;
            }
            secure = true;
            upgraded = line.equals("STARTTLS")
                    ? StartTls.server(ctx, goAhead(), tls, lineDecoder())
                    : StartTls.client(ctx, tls, lineDecoder());
            ctx.writeAndFlush(Unpooled.copiedBuffer("after " + line + "\n", US_ASCII));
        }
    }

    private ByteBuf goAhead() {
        return allocator.buffer().writeBytes("GO\n".getBytes(US_ASCII));
    }

    private static ChannelHandler lineDecoder() {
        return new LineBasedFrameDecoder(100);
    }

    private void start(BioPairHandler.Builder clientBuilder, BioPairHandler.Builder serverBuilder) {
        protectedLines.clear();
        join(
                channel(lineDecoder(), new Lines(clientBuilder.build())),
                channel(lineDecoder(), new Lines(serverBuilder.build().asSslHandler())));
        client.send("STARTTLS\n");
    }

    private void assertUpgraded() {
        link.assertHandshakesSucceeded();
        assertThat(protectedLines).containsExactlyInAnyOrder("after STARTTLS", "after GO");
    }

    private void assertRefusedInSilence(SimChannel channel) {
        channel.runPendingTasks();
        assertThat(upgraded.cause()).isInstanceOf(SSLException.class).hasMessageContaining("cleartext was waiting");
        assertThat(channel.app.errors).containsExactly(upgraded.cause());
        assertThat(protectedLines).isEmpty();
        assertThat(channel.app.size()).isZero();
        assertThat(channel.inTransit()).isZero();
        assertThat(channel.isOpen()).isFalse();
    }

    @EveryTls
    void upgradesBothRolesOneByteAtATime(Tls tls) {
        start(client(tls), server(tls));
        link.pump(1);
        assertUpgraded();
    }

    @Test
    void upgradesWithAutoReadOffAndALargeCertificate() {
        autoRead = false;
        start(client(Tls.JDK13), largeServer(Tls.JDK13));
        client.read();
        server.read();
        link.pump(1000);
        link.assertHandshakesSucceeded();
    }

    @Test
    void promisesWaitForTheTransport() {
        start(client(Tls.JDK13), server(Tls.JDK13));
        link.pump();
        client.stall();
        ChannelFuture sent = client.send("late\n");
        assertThat(sent.isDone()).isFalse();
        client.unstall();
        assertThat(sent.isSuccess()).isTrue();
    }

    @ParameterizedTest
    @ValueSource(strings = {"STARTTLS\nRSET\n", "STARTTLS\nRS", "STARTTLS\n\n", "GO\n250 ok\n", "GO\n2"})
    void refusesCleartextInTheDecoder(String input) {
        BioPairHandler.Builder tls = input.startsWith("GO") ? client(Tls.JDK13) : server(Tls.JDK13);
        SimChannel channel = channel(lineDecoder(), new Lines(tls.build()));
        channel.receive(channel.buffer(input));
        assertRefusedInSilence(channel);
    }

    @Test
    void refusesCleartextInAnEarlierDecoder() {
        SimChannel channel = channel(
                new FixedLengthFrameDecoder(9),
                lineDecoder(),
                new Lines(server(Tls.JDK13).build()));
        channel.receive(channel.buffer("STARTTLS\nRS"));
        assertRefusedInSilence(channel);
    }

    @Test
    void refusesMessagesThatWereAlreadyDecoded() {
        ChannelHandler allAtOnce = new LineBasedFrameDecoder(100) {
            @Override
            protected void callDecode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
                out.add(in.readRetainedSlice(8));
                out.add(in.readRetainedSlice(4));
            }
        };
        SimChannel channel = channel(allAtOnce, new Lines(server(Tls.JDK13).build()));
        channel.receive(channel.buffer("STARTTLSRSET"));
        assertRefusedInSilence(channel);
    }

    @Test
    void refusesCleartextInACallerThatIsADecoder() {
        SimChannel channel = channel(new ByteToMessageDecoder() {
            @Override
            protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
                in.skipBytes(8);
                upgraded = StartTls.server(ctx, goAhead(), server(Tls.JDK13).build());
            }
        });
        channel.receive(channel.buffer("STARTTLSRSET"));
        assertRefusedInSilence(channel);
    }

    @Test
    void stopsAMessageThatARemovedDecoderEmitsMuchLater() {
        start(client(Tls.JDK13), server(Tls.JDK13));
        ChannelHandlerContext old = server.pipeline().context(LineBasedFrameDecoder.class);
        link.pump();
        old.fireChannelRead("RSET");
        assertThat(server.app.errors).hasSize(1);
        assertThat(server.app.errors.get(0)).hasMessageContaining("from before STARTTLS");
        assertThat(server.isOpen()).isFalse();
    }

    @Test
    void keepsAFramingBeneathIt() {
        join(
                channel(
                        new LengthFrameCodec(50),
                        lineDecoder(),
                        new Lines(client(Tls.JDK13).build())),
                channel(
                        new LengthFrameCodec(50),
                        lineDecoder(),
                        new Lines(server(Tls.JDK13).build())));
        client.send("STARTTLS\n");
        link.pump();
        assertUpgraded();
        assertThat(server.pipeline().get(LengthFrameCodec.class)).isNotNull();
    }

    @Test
    void needsATlsHandler() {
        ChannelHandlerContext ctx = channel().pipeline().context("app");
        assertThatThrownBy(() -> StartTls.server(ctx, goAhead(), lineDecoder()))
                .isInstanceOf(IllegalArgumentException.class);
    }
}
