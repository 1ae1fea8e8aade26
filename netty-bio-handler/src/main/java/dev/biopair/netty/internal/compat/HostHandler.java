package dev.biopair.netty.internal.compat;

import static java.util.Objects.requireNonNull;

import io.netty.channel.AbstractCoalescingBufferQueue;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.ImmediateExecutor;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Executor;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What an {@link SslHandler} was given and has done, and does not tell. */
public record HostHandler(SslHandler handler) {
    private static final @Nullable Field CONTEXT = Members.field(SslHandler.class, "ctx");
    private static final @Nullable Field START_TLS = Members.field(SslHandler.class, "startTls");
    private static final @Nullable Field EXECUTOR = Members.field(SslHandler.class, "delegatedTaskExecutor");
    private static final @Nullable Field WRAP_DATA_SIZE = Members.field(SslHandler.class, "wrapDataSize");
    private static final @Nullable Field WRITES = Members.field(SslHandler.class, "pendingUnencryptedWrites");
    private static final @Nullable Field STATE = Members.field(SslHandler.class, "state");
    private static final @Nullable Field DECODE_STATE = Members.field(ByteToMessageDecoder.class, "decodeState");
    private static final @Nullable Field CUMULATION = Members.field(ByteToMessageDecoder.class, "cumulation");

    // Bits of the state, which are the same from Netty 4.1.100 to 4.2.
    private static final int SENT_FIRST_MESSAGE = 1;
    private static final int FLUSHED_BEFORE_HANDSHAKE = 2;
    private static final int READ_DURING_HANDSHAKE = 4;
    private static final int HANDSHAKE_STARTED = 8;
    private static final int OUTBOUND_CLOSED = 32;
    private static final int PROCESS_TASK = 128;

    /** A decoder in this state puts off its {@code handlerRemoved} until a {@code decode} returns. */
    private static final byte DECODING = 1;

    public static final int DEFAULT_WRAP_DATA_SIZE = 16 * 1024;

    /** Whether its next flush is to go out in clear. */
    public boolean startsInClear() {
        return Boolean.TRUE.equals(Members.get(START_TLS, handler)) && !has(SENT_FIRST_MESSAGE);
    }

    public Executor taskExecutor() {
        return Members.get(EXECUTOR, handler) instanceof Executor executor ? executor : ImmediateExecutor.INSTANCE;
    }

    public static int wrapDataSize(SslHandler handler) {
        try {
            return WRAP_DATA_SIZE == null ? DEFAULT_WRAP_DATA_SIZE : WRAP_DATA_SIZE.getInt(handler);
        } catch (IllegalAccessException e) {
            throw new IllegalStateException("the field was made accessible", e);
        }
    }

    /** Lets the futures of a handler that was never added notify their listeners, and returns whether they can. */
    public boolean bindFutures(ChannelHandlerContext ctx) {
        if (CONTEXT != null && Members.get(CONTEXT, handler) == null) {
            Members.set(CONTEXT, handler, ctx);
        }
        return CONTEXT != null;
    }

    /** Why it can never be {@linkplain #replace replaced}, or null. */
    public @Nullable String obstacle() {
        if (Stream.of(CONTEXT, START_TLS, EXECUTOR, WRITES, STATE, DECODE_STATE, CUMULATION)
                .anyMatch(Objects::isNull)) {
            return "its settings are out of reach. On the module path, run with " + ResumptionCheck.ADD_OPENS + " and "
                    + ResumptionCheck.ADD_OPENS.replace(
                            "io.netty.handler/io.netty.handler.ssl", "io.netty.codec/io.netty.handler.codec");
        }
        if (handler.handshakeFuture().isDone()) {
            return "its handshake has already ended";
        }
        return has(OUTBOUND_CLOSED) ? "it is closing" : null;
    }

    /** Whether it has been added, and only its {@code channelActive} can start its handshake. */
    public boolean startsOnActivation() {
        return Members.get(CONTEXT, handler) != null && !hasStarted() && !startsInClear();
    }

    /** Whether it is a subclass with only that method, as Armeria's client has to time the handshake. */
    public boolean addsOnlyChannelActive() {
        Class<?> type = handler.getClass();
        return type.getSuperclass() == SslHandler.class
                && type.getInterfaces().length == 0
                && Stream.of(type.getDeclaredMethods())
                        .filter(method -> !Modifier.isPrivate(method.getModifiers()) && !method.isSynthetic())
                        .map(Method::getName)
                        .toList()
                        .equals(List.of("channelActive"));
    }

    public boolean hasStarted() {
        return has(HANDSHAKE_STARTED);
    }

    /** Whether it is not yet added, is using its engine, or holds a ClientHello for TCP Fast Open. */
    public boolean isBusy() {
        return !(Members.get(CONTEXT, handler) instanceof ChannelHandlerContext ctx)
                || has(PROCESS_TASK)
                || !Byte.valueOf((byte) 0).equals(Members.get(DECODE_STATE, handler))
                || (has(HANDSHAKE_STARTED) && !ctx.channel().isActive());
    }

    /**
     * Puts the successor in its place, and gives that its queued writes, its flush, its read and its unread input. Its own
     * {@code handlerRemoved} never runs: that would fail its futures and its writes, and release its engine.
     */
    public void replace(ChannelHandlerContext ctx, ChannelHandler successor) {
        Members.set(requireNonNull(DECODE_STATE), handler, DECODING);
        Object unread = Members.get(CUMULATION, handler);
        Members.set(requireNonNull(CUMULATION), handler, null);
        if (ctx.channel().isActive()) {
            // It flushes its part of the handshake only when a read is complete.
            ctx.flush();
        }
        // From here on, the old context leads to the successor in both directions.
        ctx.pipeline().replace(handler, ctx.name(), successor);
        if (Members.get(WRITES, handler) instanceof AbstractCoalescingBufferQueue writes) {
            writes.writeAndRemoveAll(ctx);
        }
        if (has(FLUSHED_BEFORE_HANDSHAKE)) {
            ctx.flush();
        }
        if (has(READ_DURING_HANDSHAKE)) {
            ctx.read();
        }
        if (unread != null) {
            ctx.fireChannelRead(unread).fireChannelReadComplete();
        }
    }

    private boolean has(int bit) {
        return Members.get(STATE, handler) instanceof Short state && (state & bit) != 0;
    }
}
