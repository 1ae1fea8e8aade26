package dev.biopair.benchmarks;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.AdaptiveRecvByteBufAllocator;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelOutboundBuffer;
import io.netty.channel.RecvByteBufAllocator;
import io.netty.channel.embedded.EmbeddedChannel;

/** One end of a socket with no system calls: what it writes is joined, and its peer reads that into adaptive buffers. */
@SuppressWarnings("deprecation") // Handle is deprecated, and is still the type that transports use.
final class StreamEnd extends EmbeddedChannel {
    private final ByteBuf sent = Unpooled.directBuffer(1 << 20);
    private final RecvByteBufAllocator.Handle reads =
            new AdaptiveRecvByteBufAllocator().maxMessagesPerRead(16).newHandle();

    StreamEnd(ChannelHandler... handlers) {
        pipeline().addLast(handlers);
    }

    /** Reads all that the peer has sent, as a transport's read loop does, and returns whether there was any. */
    boolean readFrom(StreamEnd peer) {
        // The peer's round of its event loop ends before its bytes can be read.
        peer.runPendingTasks();
        boolean any = peer.sent.isReadable();
        while (peer.sent.isReadable()) {
            reads.reset(config());
            do {
                ByteBuf bytes = reads.allocate(alloc());
                reads.attemptedBytesRead(bytes.writableBytes());
                bytes.writeBytes(peer.sent, Math.min(bytes.writableBytes(), peer.sent.readableBytes()));
                reads.lastBytesRead(bytes.readableBytes());
                reads.incMessagesRead(1);
                pipeline().fireChannelRead(bytes);
            } while (reads.continueReading() && peer.sent.isReadable());
            reads.readComplete();
            pipeline().fireChannelReadComplete();
        }
        peer.sent.clear();
        return any;
    }

    @Override
    protected Object filterOutboundMessage(Object message) {
        return Sources.toDirect(alloc(), (ByteBuf) message);
    }

    @Override
    protected void doWrite(ChannelOutboundBuffer pending) {
        while (pending.current() instanceof ByteBuf bytes) {
            sent.writeBytes(bytes, bytes.readerIndex(), bytes.readableBytes());
            pending.remove();
        }
    }
}
