package dev.biopair.netty.codec;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.biopair.TruncationException;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.handler.codec.PrematureChannelClosureException;
import io.netty.handler.codec.TooLongFrameException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LengthFrameCodecTest extends StreamCodecContract {
    @Override
    ChannelHandler clientCodec() {
        return new LengthFrameCodec(1000);
    }

    @Override
    ChannelHandler serverCodec() {
        return new LengthFrameCodec(1000);
    }

    @Test
    void writesTheDocumentedBytes() {
        SimChannel channel = channel(new LengthFrameCodec(3));
        channel.write(channel.buffer("he"));
        channel.send("llo");
        assertThat(channel.takeSent()).isEqualTo(hex("00000003 68656c 00000002 6c6f"));
    }

    @Test
    void readsTheDocumentedBytes() {
        SimChannel channel = channel(new LengthFrameCodec(3));
        channel.receive(hex("00000003 68656c 00000002 6c6f"));
        assertThat(channel.app.text()).isEqualTo("hello");
    }

    @Test
    void theDefaultLimitIs65536() {
        SimChannel channel = channel(new LengthFrameCodec());
        channel.send(new byte[65_537]);
        byte[] wire = channel.takeSent();
        assertThat(wire).isEqualTo(concat(hex("00010000"), new byte[65_536], hex("00000001 00")));
        channel.receive(wire);
        assertThat(channel.app.size()).isEqualTo(65_537);
        channel.receive(hex("00010001"));
        assertThat(channel.app.errors).singleElement().isInstanceOf(TooLongFrameException.class);
    }

    @ParameterizedTest
    @CsvSource({"000003e9, 1001 bytes", "ffffffff, 4294967295 bytes"})
    void refusesAnOversizedFrameByItsHeader(String header, String words) {
        join(client(Tls.JDK13), server(Tls.JDK13));
        server.receive(hex(header));
        assertRefused(server, serverTls, TooLongFrameException.class, words);
    }

    @Test
    void refusesAnEmptyFrame() {
        join(client(Tls.JDK13), server(Tls.JDK13));
        server.receive(hex("00000000"));
        assertRefused(server, serverTls, CorruptedFrameException.class, "length 0");
    }

    @Test
    void aCutHeaderFailsTheHandshake() {
        join(client(Tls.JDK13), server(Tls.JDK13));
        server.receive(hex("0000"));
        server.pipeline().fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
        assertRefused(server, serverTls, PrematureChannelClosureException.class, "after 2 of its bytes");
    }

    @Test
    void closingInAnswerToABadFrameSendsNoCloseNotify() {
        connect(Tls.JDK13);
        server.pipeline().addBefore("app", null, new ChannelInboundHandlerAdapter() {
            @Override
            public void exceptionCaught(ChannelHandlerContext ctx, Throwable cause) {
                ctx.close();
            }
        });
        server.receive(hex("00000000"));
        link.pump();
        assertThat(clientTls.sslCloseFuture().cause()).isInstanceOf(TruncationException.class);
    }

    @Test
    void refusesALimitBelowOne() {
        assertThatThrownBy(() -> new LengthFrameCodec(0)).isInstanceOf(IllegalArgumentException.class);
    }
}
