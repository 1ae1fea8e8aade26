package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.SimChannel;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.handler.codec.CorruptedFrameException;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FramingCodecTest extends CodecTestBase {
    private final List<ChannelPromise> frames = new ArrayList<>();

    /** A transport whose writes the test completes. */
    private final ChannelHandler manualTransport = new ChannelOutboundHandlerAdapter() {
        @Override
        public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
            ReferenceCountUtil.release(message);
            frames.add(promise);
        }
    };

    @Test
    void aPromiseWaitsForTheLastFrameOfItsWrite() {
        SimChannel channel = channel(manualTransport, new LengthFrameCodec(4));
        ChannelFuture first = channel.write(channel.buffer("abc"));
        ChannelFuture second = channel.write(channel.buffer("defghi"));
        assertThat(frames).isEmpty();
        channel.flush();
        assertThat(frames).hasSize(3);
        frames.get(0).setSuccess();
        frames.get(1).setSuccess();
        assertThat(first.isSuccess()).isTrue();
        assertThat(second.isDone()).isFalse();
        frames.get(2).setSuccess();
        assertThat(second.isSuccess()).isTrue();
    }

    @Test
    void oneFailedFrameFailsItsWriteAndAllLaterOnes() {
        SimChannel channel = channel(manualTransport, new LengthFrameCodec(4));
        ChannelFuture write = channel.send("abcdefgh");
        IOException cause = new IOException("lost");
        frames.get(0).setFailure(cause);
        frames.get(1).setSuccess();
        assertThat(write.cause()).isSameAs(cause);
        assertThat(channel.send("more").cause()).isSameAs(cause);
        assertThat(frames).hasSize(2);
    }

    @Test
    void anEmptyWriteMakesNoFrameAndKeepsItsPlace() {
        SimChannel channel = channel(new LengthFrameCodec(1));
        channel.stall();
        channel.send("a");
        ChannelFuture empty = channel.send("");
        channel.flush();
        assertThat(empty.isDone()).isFalse();
        channel.unstall();
        assertThat(empty.isSuccess()).isTrue();
        assertThat(channel.takeSent()).isEqualTo(hex("00000001 61"));
    }

    @Test
    void anEmptyWriteNeverReachesTheCarrierAndFailsWithTheFrameBeforeIt() {
        SimChannel channel = channel(manualTransport, new LengthFrameCodec());
        assertThat(channel.send("").isSuccess()).isTrue();
        channel.send("a");
        ChannelFuture empty = channel.send("");
        assertThat(frames).hasSize(1);
        IOException cause = new IOException("lost");
        frames.get(0).setFailure(cause);
        assertThat(empty.cause()).isSameAs(cause);
    }

    @Test
    void ourCodecsHaveNoHookThatAUsersLacks() {
        assertThat(FramingCodec.class.getDeclaredMethods())
                .filteredOn(method -> !method.isSynthetic())
                .allMatch(method ->
                        (method.getModifiers() & (Modifier.PUBLIC | Modifier.PROTECTED | Modifier.PRIVATE)) != 0);
    }

    @Test
    void skipsACancelledWriteAndTakesAVoidPromise() {
        SimChannel channel = channel(new LengthFrameCodec());
        channel.write(channel.buffer("no")).cancel(false);
        channel.writeAndFlush(channel.buffer("a"), channel.voidPromise());
        assertThat(channel.takeSent()).isEqualTo(hex("00000001 61"));
    }

    @Test
    void deliversTheFramesBeforeABadOneAndNoneAfter() {
        SimChannel channel = channel(new LengthFrameCodec());
        channel.receive(hex("00000001 61 00000000 00000001 62"));
        assertThat(channel.app.text()).isEqualTo("a");
        assertThat(channel.app.errors).singleElement().isInstanceOf(CorruptedFrameException.class);
    }

    @Test
    void removalPassesInputOnAndFailsUnsentWrites() {
        SimChannel channel = channel(new LengthFrameCodec());
        ChannelFuture unsent = channel.write(channel.buffer("x"));
        channel.app.onData = (ctx, bytes) -> {
            if (bytes.length == 1) {
                ctx.pipeline().remove(LengthFrameCodec.class);
            }
        };
        channel.receive(concat(hex("00000001"), "araw".getBytes(US_ASCII)));
        assertThat(channel.app.text()).isEqualTo("araw");
        assertThat(unsent.cause()).hasMessageContaining("removed");
    }

    @Test
    void aLocalCloseInsideAFrameIsNoError() {
        SimChannel channel = channel(new LengthFrameCodec());
        channel.receive(hex("00000002 61"));
        channel.closeGracefully();
        assertThat(channel.app.errors).isEmpty();
    }

    @Test
    void doesNotWriteIntoTheBufferItWasGiven() {
        SimChannel channel = channel(new LengthFrameCodec());
        ByteBuf shared = Unpooled.buffer(16).writeBytes(hex("00000002 61"));
        channel.receive(shared.retainedDuplicate());
        channel.receive(hex("62"));
        assertThat(channel.app.text()).isEqualTo("ab");
        assertThat(shared.getByte(5)).isZero();
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3})
    void aFailedAllocationFailsTheWriteAndCloses(int successes) {
        SimChannel channel = channel(new LengthFrameCodec(1));
        allocator.failAfter(successes);
        assertThat(channel.send("abc").cause()).isInstanceOf(OutOfMemoryError.class);
        assertThat(channel.isOpen()).isFalse();
    }
}
