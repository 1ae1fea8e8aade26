package dev.biopair.netty.relay;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Tls;
import dev.biopair.testkit.WithoutLeakDetector;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.embedded.EmbeddedChannel;
import java.io.IOException;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a stalled connection holds. Each live buffer stands for the heap of its object, its promise and its queue entry. */
class RelayMemoryTest {
    @RegisterExtension
    static final WithoutLeakDetector COUNTS_BUFFERS_INSTEAD = new WithoutLeakDetector();

    private static final int READ_SIZE = 64 * 1024;
    private static final Tls TLS = new Tls(Engine.TCNATIVE, Tls.V13);

    private final EmbeddedChannel loop = new EmbeddedChannel();
    private final CountingAllocator allocator = new CountingAllocator();
    private long received;

    /** With one piece to a read, every piece comes in a buffer of its own that is nearly empty. */
    @ParameterizedTest
    @CsvSource({
        "true, false, false, 1, 3000",
        "true, false, false, 16, 3000",
        "true, true, false, 16, 3000",
        "true, true, true, 16, 3000",
        "true, false, false, 16, 1",
        "true, false, false, 4097, 20",
        "true, true, false, 16384, 4",
        "false, true, false, 16, 1",
        "false, false, true, 16, 3000",
        "false, true, true, 5000, 1",
        "false, true, false, 65536, 1"
    })
    void staysSmallForPiecesOfAnySize(boolean fromTls, boolean toTls, boolean framed, int piece, int piecesPerRead) {
        SimLeg from = new SimLeg(fromTls ? TLS : null, false, framed, READ_SIZE, true);
        SimLeg to = new SimLeg(toTls ? TLS : null, false, false, 4096, true);
        SimSocket sender = new SimSocket(from);
        SimSocket accepted = new SimSocket(from);
        SimSocket dialled = new SimSocket(to);
        SimSocket reader = new SimSocket(to);
        sender.join(accepted);
        dialled.join(reader);
        Relay relay = Relay.through((channel, relayHandler) -> {
            dialled.config().setAllocator(allocator);
            to.addRelayEnd(dialled, false);
            dialled.pipeline().addLast(relayHandler);
            return loop.eventLoop().register(dialled);
        });
        BioPairHandler senderTls = from.addPeerEnd(sender, false);
        to.addPeerEnd(reader, true);
        reader.pipeline().addLast(new Counter());
        accepted.config().setAllocator(allocator);
        from.addRelayEnd(accepted, true);
        accepted.pipeline().addLast(relay);
        SimSocket[] all = {sender, accepted, dialled, reader};
        for (SimSocket socket : new SimSocket[] {sender, accepted, reader}) {
            loop.eventLoop().register(socket);
        }
        settle(all);
        assertThat(senderTls == null || senderTls.handshakeFuture().isSuccess()).isTrue();

        long sent = 0;
        while (accepted.config().isAutoRead()) {
            assertThat(sent).as("read without a pause").isLessThan(1 << 20);
            for (int i = 0; i < piecesPerRead; i++, sent += piece) {
                sender.writeAndFlush(Unpooled.wrappedBuffer(new byte[piece]));
            }
            settle(sender, accepted, dialled);
        }
        assertThat(allocator.liveBuffers()).isLessThan(40);
        assertThat(allocator.liveBytes()).isLessThan(384 * 1024);

        settle(all);
        assertThat(received).isEqualTo(sent);
        assertThat(allocator.liveBuffers()).as("held when idle").isZero();
        relay.abort(new IOException("enough"));
        loop.runPendingTasks();
        sender.unsafe().close(sender.newPromise());
        reader.unsafe().close(reader.newPromise());
        loop.runPendingTasks();
    }

    private void settle(SimSocket... sockets) {
        for (boolean moved = true; moved; ) {
            loop.runPendingTasks();
            moved = false;
            for (SimSocket socket : sockets) {
                moved |= socket.transmit(Integer.MAX_VALUE) | socket.deliver(READ_SIZE, 16);
            }
        }
    }

    private final class Counter extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            received += ((ByteBuf) message).readableBytes();
            ((ByteBuf) message).release();
        }
    }
}
