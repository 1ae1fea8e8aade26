package dev.biopair.benchmarks;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.LengthFieldBasedFrameDecoder;
import io.netty.handler.codec.LengthFieldPrepender;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** Sends a new request for each reply, until it has sent them all. */
final class Requester extends ChannelInboundHandlerAdapter {
    private static final int REQUEST_SIZE = 32;

    private final Semaphore complete = new Semaphore(0);
    final long[] latencies;
    private final ByteBuf request = Sources.direct(ByteBufAllocator.DEFAULT, REQUEST_SIZE);
    private final Pipelining load;
    private int sent;
    private int answered;

    Requester(Pipelining load) {
        this.load = load;
        latencies = new long[load.requests];
    }

    /** Makes all the requests of one operation, and waits for their replies. */
    void run(Channel channel) throws InterruptedException {
        channel.eventLoop().execute(() -> begin(channel));
        if (!complete.tryAcquire(30, TimeUnit.SECONDS)) {
            throw new IllegalStateException("not all replies arrived whole");
        }
    }

    /** Adds the framing of requests and replies. */
    static void frame(Channel channel, Pipelining load) {
        channel.pipeline()
                .addLast(new LengthFieldBasedFrameDecoder(load.replySize + 4, 0, 4, 0, 4), new LengthFieldPrepender(4));
    }

    private void begin(Channel channel) {
        sent = 0;
        answered = 0;
        while (sent < load.inFlight) {
            channel.write(nextRequest());
        }
        // One flush, so that filling the window does not weigh on the steady state.
        channel.flush();
    }

    private ByteBuf nextRequest() {
        latencies[sent++] = -System.nanoTime();
        return request.retainedSlice();
    }

    @Override
    public void channelRead(ChannelHandlerContext ctx, Object message) {
        ByteBuf reply = (ByteBuf) message;
        boolean whole = reply.readableBytes() == load.replySize;
        reply.release();
        if (whole) {
            latencies[answered++] += System.nanoTime();
        }
        if (sent < load.requests) {
            ctx.writeAndFlush(nextRequest());
        } else if (answered == load.requests) {
            complete.release();
        }
    }
}
