package dev.biopair.netty.simulation;

import dev.biopair.Bio;
import dev.biopair.BioFilter;
import dev.biopair.TlsEndpoint;
import dev.biopair.TlsFilter;
import dev.biopair.netty.BioPairHandler;
import dev.biopair.netty.FlushMode;
import dev.biopair.netty.codec.LengthFrameCodec;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.SwallowingEngine;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.handler.flow.FlowControlHandler;
import io.netty.handler.flush.FlushConsolidationHandler;
import io.netty.handler.stream.ChunkedWriteHandler;
import io.netty.handler.timeout.IdleStateHandler;
import io.netty.handler.timeout.WriteTimeoutHandler;
import io.netty.util.ReferenceCountUtil;
import io.netty.util.concurrent.Future;
import java.io.ByteArrayOutputStream;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLEngine;

/** One end of a simulated connection: a handler with seeded options, and an application that acts at random. */
final class Side {
    private static final int[] PAIR_SIZES = {1, 2, 5, 6, 64, 1000, 16_400, 0, 0, 0, 0, 100_000, Integer.MAX_VALUE};

    private static final boolean CHUNKED_WRITES_FIT_BENEATH = NettyFeatures.chunkedWritesLetBuffersPass();

    /** Every side sends a prefix of this. */
    static final byte[] STREAM = Payloads.random(600_000, 0);

    private static final ByteBuffer DIRECT_STREAM =
            ByteBuffer.allocateDirect(STREAM.length).put(STREAM).flip();

    record Write(ByteBuf bytes, int end, ChannelFuture future) {}

    final String name;
    final int pairSize;
    final BioPairHandler handler;
    final TlsFilter filter;
    final Queue<Runnable> tasks = new ArrayDeque<>();
    final List<Write> writes = new ArrayList<>();
    final List<Future<?>> promises = new ArrayList<>();
    final ByteArrayOutputStream received = new ByteArrayOutputStream();
    SimChannel channel;
    Side peer;
    Bio internalHalf;

    /** How much it may send, and how much of that it flushed before either side began to end. */
    int quota;

    int promisedBytes;
    boolean ending;
    boolean closedLocally;
    boolean leftAbruptly;

    /** It closed before its peer had, so it no longer took data. */
    boolean discarded;

    /** It ended with its handshake still under way, which its peer hears of by an alert. */
    boolean cancelled;

    /** It holds messages above the handler, and loses them if the channel closes for any reason but the peer's close. */
    boolean hasFlowControl;

    /** A {@code ChunkedWriteHandler} beneath that is in mid-flush passes our read on at once, and our flush as it unwinds. */
    boolean defersFlushes;

    private final Simulation simulation;
    private final SplittableRandom random;
    private final int reentryOdds;
    private int written;

    Side(String name, SSLEngine engine, Simulation simulation) {
        this.name = name;
        this.simulation = simulation;
        random = simulation.random;
        pairSize = PAIR_SIZES[random.nextInt(PAIR_SIZES.length)];
        reentryOdds = new int[] {2, 5, 1000}[random.nextInt(3)];
        filter = new TlsFilter(engine);
        BioPairHandler.Builder builder = BioPairHandler.forFilter(random.nextBoolean() ? filter : observed())
                .bufferSize(pairSize)
                .mergeWrites(random.nextInt(4) > 0)
                .flushMode(FlushMode.values()[random.nextInt(FlushMode.values().length)])
                .mergeReads(random.nextBoolean())
                .allowHalfClosure(random.nextBoolean())
                .requireCloseNotify(random.nextBoolean());
        handler = (random.nextBoolean() ? builder.taskExecutor(tasks::add) : builder).build();
        promises.add(handler.handshakeFuture().addListener(f -> maybeAct()));
        promises.add(handler.sslCloseFuture().addListener(f -> maybeAct()));
    }

    void open(ByteBufAllocator allocator, ChannelHandler beneath) {
        List<ChannelHandler> handlers = new ArrayList<>(List.of(beneath));
        switch (random.nextInt(8)) {
            case 0 -> handlers.add(CHUNKED_WRITES_FIT_BENEATH ? new ChunkedWriteHandler() : new ChannelDuplexHandler());
            case 1 -> handlers.add(new IdleStateHandler(1, 1, 1, TimeUnit.DAYS));
            default -> {}
        }
        if (simulation.framed) {
            handlers.add(new LengthFrameCodec(1 << 20));
        }
        handlers.add(handler);
        switch (random.nextInt(8)) {
            case 0, 1 -> handlers.add(new FlowControlHandler());
            case 2 -> handlers.add(new WriteTimeoutHandler(1, TimeUnit.DAYS));
            case 3 -> handlers.add(new FlushConsolidationHandler());
            default -> {}
        }
        hasFlowControl = handlers.stream().anyMatch(FlowControlHandler.class::isInstance);
        defersFlushes = handlers.stream().anyMatch(ChunkedWriteHandler.class::isInstance);
        handlers.add(new Application());
        channel = new SimChannel(allocator, random.nextBoolean(), handlers.toArray(new ChannelHandler[0]));
    }

    boolean hasHandler() {
        return channel.pipeline().context(handler) != null;
    }

    /** The plaintext that the handler has delivered, and that a {@code FlowControlHandler} holds. */
    long queuedAbove() {
        return handler.counters().plaintextRead() - received.size();
    }

    /** One call that an application might make. */
    void act() {
        int choice = random.nextInt(100);
        if (!hasHandler()) {
            // It would now be talking in clear.
            return;
        }
        if (choice < 45) {
            write();
        } else if (choice < 70) {
            write();
            flush();
        } else if (choice < 80) {
            flush();
        } else if (choice < 90) {
            channel.read();
        } else if (choice < 93) {
            filter.setMaxRecordSize(random.nextBoolean() ? 16_384 : 200 + random.nextInt(16_000));
        } else if (choice < 95) {
            channel.config().setAutoRead(random.nextBoolean());
        } else if (choice < 98 && simulation.mayEnd) {
            end();
        }
    }

    /** Sends a TLS 1.2 warning, if the peer's engine is one that takes it. */
    void warn() {
        if (peer.filter.engine() instanceof SwallowingEngine
                && hasHandler()
                && !ending
                && !peer.ending
                && handler.handshakeFuture().isSuccess()
                && peer.handler.handshakeFuture().isSuccess()) {
            channel.pipeline().context(handler).writeAndFlush(Unpooled.wrappedBuffer(SwallowingEngine.warning()));
        }
    }

    void flush() {
        if (!ending && !peer.ending) {
            promisedBytes = written;
        }
        channel.pipeline().flush();
    }

    void end() {
        ending = true;
        int choice = random.nextInt(10);
        simulation.note(name + " ends " + choice);
        if (choice < 4) {
            close();
        } else if (choice < 6) {
            promises.add(handler.shutdownOutput().addListener(f -> maybeAct()));
        } else if (choice < 8) {
            discarded |= hasFlowControl;
            promises.add(handler.stop());
        } else if (choice < 9) {
            leftAbruptly = true;
            promises.add(random.nextBoolean() ? handler.detach() : handler.abort());
        } else {
            leftAbruptly = true;
            channel.pipeline().remove(handler);
        }
    }

    void close() {
        ending = true;
        closedLocally = true;
        discarded |= !handler.sslCloseFuture().isDone();
        cancelled |= !handler.handshakeFuture().isDone();
        promises.add(channel.pipeline().close());
    }

    private void write() {
        int most = new int[] {0, 3, 100, 3000, 40_000, 300_000}[random.nextInt(6)];
        int length = Math.min(quota - written, random.nextInt(most + 1));
        if (writes.size() > 200) {
            return;
        }
        ByteBuf memory = random.nextBoolean() ? Unpooled.wrappedBuffer(STREAM) : Unpooled.wrappedBuffer(DIRECT_STREAM);
        ByteBuf bytes = memory.slice(written, length);
        written += length;
        ChannelPromise promise = channel.newPromise().addListener(f -> maybeAct());
        writes.add(new Write(bytes, written, promise));
        promises.add(promise);
        channel.pipeline().write(bytes, promise);
    }

    private void maybeAct() {
        if (channel != null && simulation.acting && random.nextInt(reentryOdds) == 0) {
            act();
        }
    }

    /** Shows the test the pair, and the handler a filter that it knows only by one of its interfaces, and that has no engine. */
    private BioFilter observed() {
        return (BioFilter) Proxy.newProxyInstance(
                BioFilter.class.getClassLoader(),
                new Class<?>[] {random.nextBoolean() ? BioFilter.class : TlsEndpoint.class},
                (proxy, method, arguments) -> {
                    if (method.getName().equals("engine")) {
                        return null;
                    }
                    if (method.getName().equals("attach")) {
                        internalHalf = (Bio) arguments[0];
                    }
                    try {
                        return method.invoke(filter, arguments);
                    } catch (InvocationTargetException e) {
                        throw e.getCause();
                    }
                });
    }

    private final class Application extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            if (hasHandler()) {
                received.writeBytes(ByteBufUtil.getBytes((ByteBuf) message));
                ctx.fireChannelRead(message);
                maybeAct();
            } else {
                ReferenceCountUtil.release(message);
            }
        }

        @Override
        public void channelReadComplete(ChannelHandlerContext ctx) {
            maybeAct();
        }

        @Override
        public void channelWritabilityChanged(ChannelHandlerContext ctx) {
            maybeAct();
        }

        @Override
        public void userEventTriggered(ChannelHandlerContext ctx, Object event) {
            ctx.fireUserEventTriggered(event);
            maybeAct();
        }
    }
}
