package dev.biopair.netty.codec;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.testkit.SimChannel;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufHolder;
import io.netty.buffer.DefaultByteBufHolder;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The hooks for a carrier that has messages, an opening and an end of its own. */
class FramingHooksTest extends CodecTestBase {
    /** Reads the words "ready", "end" and "bad" beside its data, and ends its output with a dot. */
    private static final class WordCodec extends FramingCodec {
        private boolean ready;

        WordCodec() {
            super(100);
        }

        @Override
        protected Object encodeFrame(ByteBufAllocator allocator, ByteBuf payload, int remaining) {
            return payload.retain();
        }

        @Override
        protected Object encodeEnd(ByteBufAllocator allocator) {
            return allocator.buffer().writeByte(connectionFailure() == null ? '.' : '!');
        }

        @Override
        protected boolean maySendFrame() {
            return ready;
        }

        @Override
        protected void decodeMessage(ChannelHandlerContext ctx, Object message) throws IOException {
            if (message instanceof ByteBufHolder data) {
                decodeBytes(ctx, data.content());
            } else if (message.equals("ready")) {
                ready = true;
                sendFlushedFrames(ctx);
            } else if (message.equals("end")) {
                endInput(ctx);
            } else {
                throw new IOException("a bad word");
            }
        }
    }

    private final WordCodec codec = new WordCodec();
    private SimChannel channel;

    private void open() {
        channel = channel(codec);
        channel.writeInbound("ready");
    }

    private void receiveData(String text) {
        channel.writeInbound(new DefaultByteBufHolder(channel.buffer(text)));
    }

    private String sent() {
        return new String(channel.takeSent(), US_ASCII);
    }

    @Test
    void holdsWritesUntilTheCarrierIsReady() {
        channel = channel(codec);
        channel.send("a");
        ChannelFuture empty = channel.send("");
        assertThat(sent()).isEmpty();
        assertThat(empty.isDone()).isFalse();
        channel.writeInbound("ready");
        assertThat(sent()).isEqualTo("a");
        assertThat(empty.isSuccess()).isTrue();
    }

    @Test
    void readsOnWithAutoReadOffUntilAMessageHasPayload() {
        autoRead = false;
        open();
        assertThat(channel.wantsRead()).isTrue();
    }

    @Test
    void aFaultEndsTheConnectionAndIsKnownToTheLastMessage() {
        open();
        receiveData("a");
        channel.writeInbound("bad", new DefaultByteBufHolder(channel.buffer("b")));
        assertThat(channel.app.text()).isEqualTo("a");
        assertThat(channel.app.errors).singleElement().asString().contains("a bad word");
        assertThat(sent()).isEqualTo("!");
        assertThat(channel.isOpen()).isFalse();
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void theEndOfInputActsAsASocketsDoes(boolean halfClosure) {
        open();
        channel.config().setAllowHalfClosure(halfClosure);
        channel.writeInbound("end", "end", new DefaultByteBufHolder(channel.buffer("late")));
        assertThat(channel.app.events(ChannelInputShutdownEvent.class)).hasSize(1);
        assertThat(channel.app.size()).isZero();
        assertThat(channel.send("a").isSuccess()).isEqualTo(halfClosure);
    }

    @Test
    void theOutputEndsOnceAndReadingGoesOn() {
        open();
        channel.send("a");
        assertThat(codec.endOutput(channel.pipeline().context(codec)).isSuccess())
                .isTrue();
        assertThat(channel.send("b").cause()).isInstanceOf(ClosedChannelException.class);
        receiveData("c");
        channel.closeGracefully();
        assertThat(sent()).isEqualTo("a.");
        assertThat(channel.app.text()).isEqualTo("c");
    }

    @Test
    void theEndSurvivesACloseFromAWritesListener() {
        open();
        channel.stall();
        channel.send("a").addListener(written -> channel.pipeline().close());
        channel.unstall();
        assertThat(sent()).isEqualTo("a.");
        assertThat(channel.isOpen()).isFalse();
    }

    @Test
    void aCloseWaitsForTheEndOnlyBriefly() {
        open();
        channel.stall();
        ChannelFuture closed = channel.closeGracefully();
        assertThat(closed.isDone()).isFalse();
        channel.advance(Duration.ofSeconds(2));
        assertThat(closed.isSuccess()).isTrue();
    }

    @Test
    void aCloseDoesNotWaitBehindStuckFrames() {
        open();
        channel.stall();
        channel.send("a");
        assertThat(channel.closeGracefully().isSuccess()).isTrue();
    }
}
