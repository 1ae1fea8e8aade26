package dev.biopair.testkit;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelOutboundBuffer;
import io.netty.channel.ChannelOutboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.channel.embedded.EmbeddedChannel;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.channel.socket.ChannelInputShutdownReadComplete;
import io.netty.channel.socket.DuplexChannelConfig;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/**
 * An in-memory channel that acts like a socket: it reads only when asked, its writes can stall, and its clock moves only
 * by {@link #advance}. {@link Link} joins two.
 */
public final class SimChannel extends EmbeddedChannel {
    /** The last handler in the pipeline. */
    public final Recorder app = new Recorder();

    private final ByteBuf inTransit = Unpooled.buffer();
    private final List<Integer> flushSizes = new ArrayList<>();
    private long writeBudget = Long.MAX_VALUE;
    private boolean writing;
    private boolean receiving;
    private boolean readPending;

    /** As a socket's interest in input: a read() sets it, and it lasts while autoRead is on. */
    private boolean reading;

    private final SimConfig config = new SimConfig(this, () -> {
        reading = false;
        readPending = false;
    });

    private boolean inputEnded;
    private boolean reset;
    private int unflushed;
    private boolean readWhileUnflushed;

    public SimChannel(ByteBufAllocator allocator, boolean autoRead, ChannelHandler... handlers) {
        super(false, false);
        config().setAllocator(allocator).setAutoRead(autoRead);
        pipeline().addLast(new FlushLog()).addLast("app", app);
        try {
            register();
        } catch (Exception e) {
            throw new IllegalStateException(e);
        }
        freezeTime();
        for (ChannelHandler handler : handlers) {
            pipeline().addBefore("app", null, handler);
        }
    }

    /** Completes no more writes until {@link #allowWrite} or {@link #unstall}. */
    public void stall() {
        writeBudget = 0;
    }

    public void unstall() {
        allowWrite(Long.MAX_VALUE);
    }

    /** Lets this many more flushed bytes leave, then stalls. */
    public void allowWrite(long bytes) {
        writeBudget = bytes;
        ChannelOutboundBuffer pending = unsafe().outboundBuffer();
        if (pending != null && reset) {
            unsafe().flush();
        } else if (pending != null) {
            writeSome(pending);
        }
        runPendingTasks();
    }

    /** Writes and flushes through the whole pipeline, in a buffer from the channel's allocator. */
    public ChannelFuture send(byte[] bytes) {
        return writeAndFlush(buffer(bytes));
    }

    public ChannelFuture send(String text) {
        return send(text.getBytes(ISO_8859_1));
    }

    /** A buffer from the channel's allocator, which the caller owns. */
    public ByteBuf buffer(byte[] bytes) {
        return alloc().directBuffer(bytes.length).writeBytes(bytes);
    }

    public ByteBuf buffer(String text) {
        return buffer(text.getBytes(ISO_8859_1));
    }

    /** Acts as one read from the transport, whether or not it was asked for. */
    public void receive(byte[] bytes) {
        receive(buffer(bytes));
    }

    /** As {@link #receive(byte[])}, and takes the caller's reference. */
    public void receive(ByteBuf bytes) {
        readPending = false;
        if (isOpen()) {
            boolean nested = receiving;
            receiving = true;
            try {
                writeInbound(bytes);
            } finally {
                receiving = nested;
            }
            reading &= readPending || config().isAutoRead();
            runPendingTasks();
        } else {
            bytes.release();
        }
    }

    /** Whether a socket would read now. */
    public boolean wantsRead() {
        return isActive() && reading && !inputEnded;
    }

    /** Whether bytes wait for a flush, or ever did while the transport was asked to read. */
    public boolean waitedWithoutFlushing() {
        return readWhileUnflushed || hasUnflushed();
    }

    public boolean hasUnflushed() {
        return unflushed > 0 && isOpen();
    }

    /** How many bytes have been written and not yet taken. */
    public int inTransit() {
        return inTransit.readableBytes();
    }

    /** Takes up to {@code max} of the written bytes. */
    public byte[] takeSent(int max) {
        byte[] bytes = new byte[Math.min(max, inTransit.readableBytes())];
        inTransit.readBytes(bytes).discardSomeReadBytes();
        return bytes;
    }

    public byte[] takeSent() {
        return takeSent(Integer.MAX_VALUE);
    }

    /** The bytes in each flush that had any. */
    public List<Integer> flushSizes() {
        return flushSizes;
    }

    /** Closes from below, as a dropped connection does. */
    public void cut() {
        unsafe().close(newPromise());
        runPendingTasks();
    }

    /** Acts as the peer's FIN: it closes the channel, unless half-closure is allowed. */
    public void endInput() {
        inputEnded = true;
        if (config.isAllowHalfClosure()) {
            pipeline().fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
            pipeline().fireUserEventTriggered(ChannelInputShutdownReadComplete.INSTANCE);
            runPendingTasks();
        } else {
            cut();
        }
    }

    /** Fails all writes from now on, as after the peer's reset. What it had sent can still be read. */
    public void reset() {
        reset = true;
        unstall();
    }

    /** Closes through the pipeline. Unlike {@link #close()}, it leaves the timers running. */
    public ChannelFuture closeGracefully() {
        ChannelFuture closed = pipeline().close();
        runPendingTasks();
        return closed;
    }

    public void advance(Duration time) {
        advanceTimeBy(time.toNanos(), TimeUnit.NANOSECONDS);
        runPendingTasks();
    }

    @Override
    public DuplexChannelConfig config() {
        return config;
    }

    /** As on a socket, tasks wait for the read to return. Netty 4.1.100 would run them from inside a close. */
    @Override
    public void runPendingTasks() {
        if (!receiving) {
            super.runPendingTasks();
        }
    }

    /** A message gets this far only once the pipeline is taken apart. A socket's would release it too. */
    @Override
    protected void handleInboundMessage(Object message) {
        ReferenceCountUtil.release(message);
    }

    @Override
    protected void doBeginRead() {
        readPending = true;
        reading = true;
        readWhileUnflushed |= hasUnflushed();
    }

    @Override
    protected void doShutdownOutput() {}

    @Override
    protected void doWrite(ChannelOutboundBuffer pending) throws IOException {
        if (reset) {
            throw new IOException("Broken pipe");
        }
        writeSome(pending);
    }

    private void writeSome(ChannelOutboundBuffer pending) {
        if (writing) {
            return;
        }
        writing = true;
        try {
            while (pending.current() instanceof ByteBuf next && (writeBudget > 0 || !next.isReadable())) {
                int count = (int) Math.min(writeBudget, next.readableBytes());
                inTransit.writeBytes(next, next.readerIndex(), count);
                writeBudget -= count;
                pending.removeBytes(count);
            }
        } finally {
            writing = false;
        }
    }

    private final class FlushLog extends ChannelOutboundHandlerAdapter {
        @Override
        public void write(ChannelHandlerContext ctx, Object message, ChannelPromise promise) {
            unflushed += ((ByteBuf) message).readableBytes();
            ctx.write(message, promise);
        }

        @Override
        public void flush(ChannelHandlerContext ctx) {
            if (unflushed > 0) {
                flushSizes.add(unflushed);
                unflushed = 0;
            }
            ctx.flush();
        }
    }
}
