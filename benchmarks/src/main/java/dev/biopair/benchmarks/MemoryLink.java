package dev.biopair.benchmarks;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelOutboundBuffer;
import io.netty.channel.embedded.EmbeddedChannel;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.TimeUnit;

/** Two channels joined in memory. As on a socket, heap buffers are copied to direct ones on their way out. */
final class MemoryLink implements AutoCloseable {
    final End client;
    final End server;

    MemoryLink(Stack stack, Contexts contexts, ByteBufAllocator allocator, int port) {
        client = new End(allocator, stack.client(contexts.client(), allocator, port));
        server = new End(allocator, stack.server(contexts.server(), allocator));
        exchange();
        Contexts.checkCipher(client.pipeline().first());
    }

    /** Writes the source {@code count} times in one flush, and checks that it all reaches the server. */
    void transfer(ByteBuf source, int count) {
        Sources.writeAndFlush(client, source, count);
        client.deliverTo(server);
        server.expect((long) count * source.readableBytes());
    }

    /** Sends the source each way, and lets some seconds pass. */
    void useAndRest(ByteBuf source) {
        transfer(source, 1);
        Sources.writeAndFlush(server, source, 1);
        exchange();
        client.expect(source.readableBytes());
        for (End end : List.of(client, server)) {
            end.advanceTimeBy(5, TimeUnit.SECONDS);
            end.runPendingTasks();
        }
    }

    /** Delivers until neither side has more to say. */
    void exchange() {
        boolean moved = true;
        while (moved) {
            boolean up = client.deliverTo(server);
            moved = server.deliverTo(client) || up;
        }
    }

    @Override
    public void close() {
        client.close();
        exchange();
        server.close();
        client.sent.forEach(ByteBuf::release);
        server.sent.forEach(ByteBuf::release);
    }

    static final class End extends EmbeddedChannel {
        final Queue<ByteBuf> sent = new ArrayDeque<>();
        long received;
        boolean stalled;

        End(ByteBufAllocator allocator, ChannelHandler tls) {
            config().setAllocator(allocator);
            pipeline().addLast(tls, new ChannelInboundHandlerAdapter() {
                @Override
                public void channelRead(ChannelHandlerContext ctx, Object message) {
                    ByteBuf bytes = (ByteBuf) message;
                    received += bytes.readableBytes();
                    bytes.release();
                }
            });
        }

        boolean deliverTo(End peer) {
            if (sent.isEmpty()) {
                return false;
            }
            for (ByteBuf bytes = sent.poll(); bytes != null; bytes = sent.poll()) {
                peer.pipeline().fireChannelRead(bytes);
            }
            peer.pipeline().fireChannelReadComplete();
            return true;
        }

        /** Throws unless exactly this much has arrived since the last call. */
        void expect(long bytes) {
            if (received != bytes) {
                throw new IllegalStateException(received + " bytes arrived, not " + bytes);
            }
            received = 0;
        }

        /** What is sent to a closed end gets here. A socket would drop it too. */
        @Override
        protected void handleInboundMessage(Object message) {
            ((ByteBuf) message).release();
        }

        @Override
        protected Object filterOutboundMessage(Object message) {
            return Sources.toDirect(alloc(), (ByteBuf) message);
        }

        @Override
        protected void doWrite(ChannelOutboundBuffer pending) {
            while (!stalled && pending.current() instanceof ByteBuf bytes) {
                sent.add(bytes.retain());
                pending.remove();
            }
        }
    }
}
