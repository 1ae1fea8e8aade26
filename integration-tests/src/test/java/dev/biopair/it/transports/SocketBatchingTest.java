package dev.biopair.it.transports;

import static org.assertj.core.api.Assertions.assertThat;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.testkit.Tls;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.FixedRecvByteBufAllocator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;

/** A batch spans the reads of one read loop only where the socket is sure to call back before its event loop goes on. */
class SocketBatchingTest extends TransportTestBase {
    private static final int REQUESTS = 40;

    private final BioPairHandler tls = server(Tls.JDK13).build();
    private final List<Boolean> leftBeforeTheNextTask = new CopyOnWriteArrayList<>();

    @Test
    void oneReadLoopIsAnsweredWithOneFlush() throws Exception {
        long flushes = answerManyReads(tls, app);
        if (transport != Transport.IO_URING) {
            assertThat(flushes).isEqualTo(1);
        }
    }

    @Test
    void aHandlerBeneathThatSwallowsReadCompleteHoldsNothingBack() throws Exception {
        ChannelHandler swallower = new ChannelInboundHandlerAdapter() {
            @Override
            public void channelReadComplete(ChannelHandlerContext ctx) {}
        };
        assertThat(answerManyReads(swallower, tls, app)).isGreaterThan(1);
    }

    /** The requests wait in the kernel, and fill several buffers. Returns how many flushes answered them. */
    private long answerManyReads(ChannelHandler... handlers) throws Exception {
        Channel channel = connect(socket -> {
            socket.config().setRecvByteBufAllocator(new FixedRecvByteBufAllocator(512).maxMessagesPerRead(16));
            socket.pipeline().addLast(handlers);
        });
        app.onData = (ctx, bytes) -> {
            ctx.writeAndFlush(Unpooled.wrappedBuffer(bytes));
            long delivered = app.size();
            ctx.executor()
                    .execute(() -> leftBeforeTheNextTask.add(tls.counters().plaintextWritten() >= delivered));
        };
        peer.startHandshake();
        tls.handshakeFuture().sync();
        CompletableFuture<Long> busy = new CompletableFuture<>();
        CompletableFuture<Void> allSent = new CompletableFuture<>();
        letItRun(channel);
        channel.eventLoop().execute(() -> {
            busy.complete(tls.counters().flushes());
            allSent.join();
        });
        long flushesBefore = busy.get();
        try {
            for (int i = 0; i < REQUESTS; i++) {
                peer.getOutputStream().write(new byte[10]);
            }
        } finally {
            allSent.complete(null);
        }

        assertThat(peer.getInputStream().readNBytes(10 * REQUESTS)).hasSize(10 * REQUESTS);
        letItRun(channel);
        assertThat(leftBeforeTheNextTask).hasSize(REQUESTS).containsOnly(true);
        return tls.counters().flushes() - flushesBefore;
    }
}
