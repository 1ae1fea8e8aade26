package dev.biopair.netty.differential;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.biopair.netty.differential.Script.Step;
import dev.biopair.testkit.CountingAllocator;
import dev.biopair.testkit.CountingTrustManager;
import dev.biopair.testkit.Engine;
import dev.biopair.testkit.Identity;
import dev.biopair.testkit.Link;
import dev.biopair.testkit.NettyFeatures;
import dev.biopair.testkit.Payloads;
import dev.biopair.testkit.Recorder;
import dev.biopair.testkit.SimChannel;
import dev.biopair.testkit.Tls;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelDuplexHandler;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.ChannelPromise;
import io.netty.channel.socket.ChannelInputShutdownEvent;
import io.netty.handler.codec.DecoderException;
import io.netty.handler.codec.FixedLengthFrameDecoder;
import io.netty.handler.flush.FlushConsolidationHandler;
import io.netty.handler.ssl.SslCloseCompletionEvent;
import io.netty.handler.ssl.SslCompletionEvent;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslHandler;
import io.netty.handler.ssl.SslHandshakeCompletionEvent;
import io.netty.handler.stream.ChunkedWriteHandler;
import io.netty.handler.timeout.WriteTimeoutException;
import io.netty.handler.timeout.WriteTimeoutHandler;
import io.netty.util.concurrent.Future;
import java.lang.reflect.Modifier;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;

/** One script on one handler, with a stock handler on the JDK's engine as its peer. */
final class Run implements AutoCloseable {
    private static final Identity IDENTITY = Identity.reproducible();
    private static final Map<List<Object>, SslContext> CONTEXTS = new HashMap<>();
    private static final byte[] STREAM = Payloads.random(4 << 20, 0);
    static final CountingAllocator ALLOCATOR = new CountingAllocator();

    final Script script;
    final SslHandler ssl;
    final SimChannel channel;
    private final SslHandler peerSsl;
    private final SimChannel peer;
    private final Queue<Runnable> tasks = new ArrayDeque<>();
    private final List<Future<?>> writes = new ArrayList<>();
    private final List<Future<?>> calls = new ArrayList<>();
    private final List<Boolean> activeAfterClose = new ArrayList<>();

    // What has happened so far, by which a difference is told to be a known one.
    final Set<Script.Move> moves = EnumSet.noneOf(Script.Move.class);
    boolean leftWritesUnflushed;
    boolean awaitsData;
    boolean closedOutboundInHandshake;
    boolean closedInHandshake;
    boolean peerClosedInHandshake;
    boolean renegotiationOverlapped;
    int closes;

    private final List<String> insideCallbacks = new ArrayList<>();
    private boolean mayBurst;
    private boolean dataSinceComplete;
    private boolean stalled;
    private boolean unflushed;
    private int written;
    private int peerWritten;

    Run(Script script, UnaryOperator<SslContext> switchOver) {
        this.script = script;
        SslContext context = switchOver.apply(context(script.tls(), script.client()));
        ssl = script.tasks() ? context.newHandler(ALLOCATOR, tasks::add) : context.newHandler(ALLOCATOR);
        peerSsl = context(new Tls(Engine.JDK, script.tls().protocol()), !script.client())
                .newHandler(ALLOCATOR);
        peerSsl.setHandshakeTimeoutMillis(0);
        peer = new SimChannel(ALLOCATOR, true, peerSsl);
        channel = new SimChannel(ALLOCATOR, script.autoRead(), ssl, above(), new ReadCompletions());
        channel.config().setAllowHalfClosure(script.halfClosure());
        channel.app.onData = (ctx, bytes) -> reactToData(bytes.length);
        channel.app.onEvent = (ctx, event) -> reactTo(event);
        read();
    }

    /** With no peer name nothing is resumed, so one run cannot affect the next. */
    private static SslContext context(Tls tls, boolean client) {
        return CONTEXTS.computeIfAbsent(
                List.of(tls, client),
                key -> client
                        ? Tls.build(NettyFeatures.withoutHostNameCheck(tls.clientBuilder())
                                .trustManager(new CountingTrustManager()))
                        : Tls.build(tls.serverBuilder(IDENTITY).sessionCacheSize(16)));
    }

    private ChannelHandler above() {
        return switch (script.above()) {
            case NOTHING -> new ChannelDuplexHandler();
            case FRAME_DECODER -> new FixedLengthFrameDecoder(500);

            case CHUNKED_WRITES -> new ChunkedWriteHandler();
            case FLUSH_CONSOLIDATION -> new FlushConsolidationHandler();
            case WRITE_TIMEOUT -> new WriteTimeoutHandler(5);
        };
    }

    private void read() {
        awaitsData = true;
        channel.read();
    }

    private void reactToData(int length) {
        awaitsData = false;
        dataSinceComplete = true;
        switch (script.reaction()) {
            // The handlers cut plaintext into different pieces, so a reaction must not count them.
            case ECHO -> channel.pipeline().writeAndFlush(next(length));
            case READ_AGAIN -> read();
            case BURST_ON_DATA -> burst();
            case CLOSE_ON_DATA -> {
                if (activeAfterClose.isEmpty()) {
                    closeChannel();
                }
            }
            default -> {}
        }
    }

    /** It comes at most once in a step, since the two handlers make different numbers of callbacks. */
    private void burst() {
        boolean deferredAbove =
                script.above() == Script.Above.FLUSH_CONSOLIDATION || script.above() == Script.Above.CHUNKED_WRITES;
        boolean ending = hasClosed()
                || peerHasClosed()
                || moves.contains(Script.Move.RENEGOTIATE)
                || moves.contains(Script.Move.DAMAGE);
        // From a listener, SslHandler's own flush is under way, so its writes pile up as they do for a stalled peer.
        boolean pilesUp = stalled || script.reaction() == Script.Reaction.BURST_ON_WRITTEN;
        if (!mayBurst || deferredAbove || ending || written > (pilesUp ? 30_000 : 500_000)) {
            return;
        }
        mayBurst = false;
        byte[] message = new byte[1000];
        Set<String> seen = new LinkedHashSet<>();
        for (int i = pilesUp ? 25 : 100; i > 0; i--) {
            int before = channel.inTransit();
            next(message.length).readBytes(message).release();
            ChannelFuture write = channel.pipeline().writeAndFlush(Unpooled.wrappedBuffer(message));
            // In a listener, SslHandler completes the write or not by how deeply Netty has nested its own listeners.
            seen.add((script.reaction() == Script.Reaction.BURST_ON_WRITTEN ? "flushed" : describe(write))
                    + (channel.isWritable() ? "" : ", unwritable")
                    + (pilesUp || channel.inTransit() > before ? "" : ", unsent"));
        }
        Arrays.fill(message, (byte) 0);
        unflushed = false;
        insideCallbacks.add(seen.toString());
    }

    private final class ReadCompletions extends ChannelInboundHandlerAdapter {
        @Override
        public void channelReadComplete(ChannelHandlerContext ctx) {
            if (dataSinceComplete && script.reaction() == Script.Reaction.BURST_ON_READ_COMPLETE) {
                burst();
            }
            dataSinceComplete = false;
        }
    }

    private void reactTo(Object event) {
        if (event == SslCloseCompletionEvent.SUCCESS && script.reaction() == Script.Reaction.CLOSE_ON_PEER_CLOSE) {
            closeChannel();
        } else if (event == SslHandshakeCompletionEvent.SUCCESS
                && script.reaction() == Script.Reaction.WRITE_ON_HANDSHAKE) {
            write(10);
        } else if (event == SslHandshakeCompletionEvent.SUCCESS
                && script.reaction() == Script.Reaction.BURST_ON_HANDSHAKE) {
            burst();
        }
    }

    void take(Step step) {
        renegotiationOverlapped |= moves.contains(Script.Move.RENEGOTIATE)
                && !ssl.handshakeFuture().isDone();
        moves.add(step.move());
        mayBurst = true;
        switch (step.move()) {
            case EXCHANGE -> {
                for (int flights = 0; flights < 3; flights++) {
                    Link.move(channel, peer, Integer.MAX_VALUE);
                    receive(Integer.MAX_VALUE);
                }
            }
            case RECEIVE -> receive(Integer.MAX_VALUE);
            case RECEIVE_ALL_BUT_A_BYTE -> receive(Math.max(1, peer.inTransit() - 1));
            case SEND -> Link.move(channel, peer, Integer.MAX_VALUE);
            case WRITE -> write(step.size());
            case WRITE_AND_FLUSH -> writeAndFlush(step.size());
            case FLUSH -> flush();
            case READ -> read();
            case SET_AUTO_READ -> channel.config().setAutoRead(step.size() % 2 == 0);
            case PEER_WRITES -> peerWrites(step.size());
            case STALL -> {
                stalled = true;
                channel.stall();
            }
            case UNSTALL -> {
                channel.unstall();
                stalled = false;
            }
            case WAIT -> channel.advance(Duration.ofSeconds(4));
            case RENEGOTIATE -> renegotiate();
            case CLOSE -> closeChannel();
            case CLOSE_OUTBOUND -> {
                closes++;
                closedOutboundInHandshake |= !ssl.handshakeFuture().isDone();
                calls.add(ssl.closeOutbound());
            }
            case REMOVE -> channel.pipeline().remove(ssl);
            case PEER_CLOSES_OUTBOUND -> peerSsl.closeOutbound();
            case PEER_CLOSES -> {
                peerClosedInHandshake |= !peerSsl.handshakeFuture().isDone();
                peer.closeGracefully();
            }
            case DAMAGE -> damage();
            case GARBAGE -> channel.receive("GET / HTTP/1.1\r\n".getBytes(US_ASCII));
            case CUT -> channel.cut();
        }
        runTasks();
        leftWritesUnflushed |= unflushed;
        closedInHandshake |= !ssl.handshakeFuture().isSuccess() && hasTimedOut();
    }

    /** Whether the move makes sense now. It is asked of the control, so that both runs take the same steps. */
    boolean allows(Step step) {
        boolean established =
                ssl.handshakeFuture().isSuccess() && peerSsl.handshakeFuture().isSuccess();
        return switch (step.move()) {
            case CLOSE_OUTBOUND, REMOVE -> channel.isOpen();
            case PEER_CLOSES_OUTBOUND, PEER_WRITES ->
                peer.isOpen() && peerSsl.handshakeFuture().isSuccess();
            case RENEGOTIATE ->
                established
                        && script.tls().engine() == Engine.JDK
                        && !ssl.engine().isOutboundDone()
                        && !ssl.engine().isInboundDone();
            case DAMAGE -> established && peer.isOpen() && peer.inTransit() == 0 && channel.wantsRead();
            case GARBAGE -> peer.inTransit() == 0 && channel.wantsRead();
            default -> true;
        };
    }

    /** All that a host, or its peer, can observe. */
    Map<String, Object> observe() {
        Map<String, Object> seen = new LinkedHashMap<>();
        seen.put("active", channel.isActive());
        seen.put("active after close()", List.copyOf(activeAfterClose));
        seen.put("bytes read", prefixLength(channel.app));
        seen.put("bytes that the peer read", prefixLength(peer.app));
        seen.put(
                "the end of input",
                channel.app.events(ChannelInputShutdownEvent.class).size());
        seen.put(
                "errors",
                channel.app.errors.stream().map(Run::describe).distinct().toList());
        seen.put("handshake", describe(ssl.handshakeFuture()));
        seen.put("close", describe(ssl.sslCloseFuture()));
        seen.put("peer got close_notify", peerSsl.sslCloseFuture().isSuccess());
        seen.put("events", channel.app.events.stream().map(this::describeEvent).toList());
        IntStream.range(0, writes.size()).forEach(i -> seen.put("a write #" + i, describe(writes.get(i))));
        IntStream.range(0, calls.size()).forEach(i -> seen.put("a call #" + i, describe(calls.get(i))));
        seen.put("inside callbacks", List.copyOf(insideCallbacks));
        seen.put("reading", channel.wantsRead());
        return seen;
    }

    boolean hasClosed() {
        return closes > 0 || hasTimedOut();
    }

    /** A {@code WriteTimeoutHandler} then closes the channel. */
    private boolean hasTimedOut() {
        return channel.app.errors.stream().anyMatch(WriteTimeoutException.class::isInstance);
    }

    boolean hasPendingWrites() {
        return channel.unsafe().outboundBuffer() != null
                && channel.unsafe().outboundBuffer().totalPendingWriteBytes() > 0;
    }

    boolean peerHasClosed() {
        return moves.contains(Script.Move.PEER_CLOSES) || moves.contains(Script.Move.PEER_CLOSES_OUTBOUND);
    }

    @Override
    public void close() {
        channel.cut();
        peer.cut();
    }

    private void receive(int most) {
        Link.move(peer, channel, most);
        runTasks();
    }

    private void runTasks() {
        channel.runPendingTasks();
        while (!tasks.isEmpty()) {
            tasks.remove().run();
            channel.runPendingTasks();
        }
    }

    private void write(int size) {
        ChannelPromise promise = channel.newPromise();
        writes.add(promise);
        if (script.reaction() == Script.Reaction.BURST_ON_WRITTEN) {
            promise.addListener(done -> {
                if (done.isSuccess()) {
                    burst();
                }
            });
        }
        unflushed = true;
        channel.pipeline().write(next(size), promise);
    }

    private ByteBuf next(int size) {
        written += size;
        return Unpooled.wrappedBuffer(STREAM, written - size, size);
    }

    private void writeAndFlush(int size) {
        write(size);
        flush();
    }

    private void flush() {
        unflushed = false;
        channel.pipeline().flush();
    }

    private void peerWrites(int size) {
        peerWritten += size;
        peer.pipeline().writeAndFlush(Unpooled.wrappedBuffer(STREAM, peerWritten - size, size));
    }

    private void closeChannel() {
        closes++;
        closedInHandshake |= !ssl.handshakeFuture().isDone();
        calls.add(channel.pipeline().close());
        activeAfterClose.add(channel.isActive());
    }

    private void renegotiate() {
        calls.add(ssl.renegotiate());
    }

    private void damage() {
        peerWrites(10);
        byte[] record = peer.takeSent();
        if (record.length > 0) {
            record[record.length - 1] ^= 1;
            channel.receive(record);
        }
    }

    /** -1 if what arrived is not the start of the stream. */
    private static int prefixLength(Recorder app) {
        byte[] bytes = app.bytes();
        return Arrays.equals(bytes, 0, bytes.length, STREAM, 0, bytes.length) ? bytes.length : -1;
    }

    /** The close event's result is compared with the close future's. */
    private String describeEvent(Object event) {
        return event instanceof SslCloseCompletionEvent close
                        && close.cause() == ssl.sslCloseFuture().cause()
                ? "close"
                : describe(event);
    }

    private static String describe(Object thing) {
        if (thing instanceof Future<?> future) {
            return !future.isDone() ? "pending" : future.isSuccess() ? "ok" : describe(future.cause());
        }
        if (thing instanceof SslCompletionEvent event) {
            return (event instanceof SslCloseCompletionEvent ? "close " : "handshake ")
                    + (event.isSuccess() ? "ok" : describe(event.cause()));
        }
        if (thing instanceof DecoderException wrapper && wrapper.getCause() != null) {
            return "Decoder of " + describe(wrapper.getCause());
        }
        Class<?> type = thing instanceof ClosedChannelException ? ClosedChannelException.class : thing.getClass();
        while (!Modifier.isPublic(type.getModifiers())) {
            type = type.getSuperclass();
        }
        return thing instanceof String text ? text : type.getSimpleName();
    }
}
