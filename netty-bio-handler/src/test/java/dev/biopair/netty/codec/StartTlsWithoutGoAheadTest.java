package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairSslContext;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.codec.FixedLengthFrameDecoder;
import io.netty.handler.ssl.NotSslRecordException;
import io.netty.handler.ssl.SniHandler;
import io.netty.util.concurrent.Future;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The client sends its request and its ClientHello back to back, as MySQL's does. */
@ParameterizedClass
@EnumSource
class StartTlsWithoutGoAheadTest extends CodecTestBase {
    private static final byte[] REQUEST = "TLS!".getBytes(US_ASCII);

    enum Caller {
        BEHIND_A_DECODER,
        IS_THE_DECODER,
        READS_RAW_BUFFERS
    }

    private final Caller caller;
    private Future<Channel> upgraded;

    StartTlsWithoutGoAheadTest(Caller caller) {
        this.caller = caller;
    }

    private SimChannel serverWith(ChannelHandler tls) {
        upgraded = null;
        if (caller == Caller.IS_THE_DECODER) {
            return channel(new ByteToMessageDecoder() {
                @Override
                protected void decode(ChannelHandlerContext ctx, ByteBuf in, List<Object> out) {
                    in.skipBytes(REQUEST.length);
                    upgraded = StartTls.serverWithoutGoAhead(ctx, tls);
                }
            });
        }
        ChannelHandler first = new ChannelInboundHandlerAdapter() {
            @Override
            public void channelRead(ChannelHandlerContext ctx, Object message) {
                if (upgraded != null) {
                    ctx.fireChannelRead(message);
                } else {
                    upgraded = StartTls.serverWithoutGoAhead(ctx, ((ByteBuf) message).skipBytes(REQUEST.length), tls);
                }
            }
        };
        return caller == Caller.READS_RAW_BUFFERS
                ? channel(first)
                : channel(new FixedLengthFrameDecoder(REQUEST.length), first);
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1, 4, 6, 100, 10_000})
    void givesWhatWasWaitingToTls(int waiting) {
        ChannelHandler sni = new SniHandler((String name) -> BioPairSslContext.wrap(Tls.JDK13.server()));
        for (ChannelHandler tls : List.of(server(Tls.JDK13).build(), sni)) {
            join(channel(client(Tls.JDK13).build()), serverWith(tls));
            server.receive(concat(REQUEST, client.takeSent(waiting)));
            link.pump();
            link.assertHandshakesSucceeded();
            assertThat(upgraded.isSuccess()).isTrue();
            link.assertDataFlows();
            assertThat(server.app.text()).isEqualTo("ping");
        }
    }

    @Test
    void cleartextThatWasWaitingNeverReachesTheApplication() {
        SimChannel channel = serverWith(server(Tls.JDK13).build());
        channel.receive(concat(REQUEST, "user root, no password".getBytes(US_ASCII)));
        assertThat(upgraded.cause()).isInstanceOf(NotSslRecordException.class);
        assertThat(channel.app.size()).isZero();
        assertThat(channel.isOpen()).isFalse();
    }
}
