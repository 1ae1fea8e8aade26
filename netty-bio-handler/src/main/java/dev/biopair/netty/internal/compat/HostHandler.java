package dev.biopair.netty.internal.compat;

import static java.util.Objects.requireNonNull;

import dev.biopair.netty.internal.compat.Members.Checked;
import dev.biopair.netty.internal.compat.SslHandlerFields.Bit;
import dev.biopair.netty.internal.compat.SslHandlerFields.Listeners;
import dev.biopair.netty.internal.compat.SslHandlerFields.Progress;
import dev.biopair.netty.internal.compat.SslHandlerFields.Settings;
import io.netty.channel.AbstractCoalescingBufferQueue;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.DefaultPromise;
import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.ImmediateExecutor;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Executor;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** An {@link SslHandler} that a host or a context has made: what it was given, what it has done, and how to retire it. */
public record HostHandler(SslHandler handler) {
    public static final int DEFAULT_WRAP_DATA_SIZE = 16 * 1024;

    /** Whether this Netty's handler stops encrypting at the high water mark. An older one encrypts all that is flushed. */
    public static final boolean PAUSES_ENCRYPTION = Members.hasField(SslHandler.class, "STATE_WRAP_SUSPENDED");

    private static final @Nullable Settings SETTINGS = findSettings();
    private static final Checked<Progress> PROGRESS =
            Checked.by(() -> Progress.of(SslHandler.class, ByteToMessageDecoder.class));
    private static final Checked<Listeners> LISTENERS = Checked.by(() -> Listeners.of(DefaultPromise.class));

    private static @Nullable Settings findSettings() {
        Checked<Settings> settings = Checked.by(() -> Settings.of(SslHandler.class));
        if (settings.members() == null) {
            Members.warn("Following setWrapDataSize and the startTls flag of a context", settings.problem());
        }
        return settings.members();
    }

    /** Whether its next flush is to go out in clear. */
    public boolean startsInClear() {
        // Without its progress, only a handler that was never added is asked.
        return SETTINGS != null
                && Boolean.TRUE.equals(Members.get(SETTINGS.startTls(), handler))
                && (context() == null || !has(Bit.SENT_FIRST_MESSAGE));
    }

    public Executor taskExecutor() {
        return SETTINGS != null && Members.get(SETTINGS.executor(), handler) instanceof Executor executor
                ? executor
                : ImmediateExecutor.INSTANCE;
    }

    public static int wrapDataSize(SslHandler handler) {
        try {
            return SETTINGS == null
                    ? DEFAULT_WRAP_DATA_SIZE
                    : SETTINGS.wrapDataSize().getInt(handler);
        } catch (IllegalAccessException e) {
            throw new IllegalStateException("the field was made accessible", e);
        }
    }

    /** Why it can never be {@linkplain #replace replaced}, or null. Ask this before anything about its progress. */
    public @Nullable String obstacle() {
        if (PROGRESS.problem() != null) {
            return "takeOver " + PROGRESS.problem();
        }
        if (handler.handshakeFuture().isDone()) {
            return "its handshake has already ended";
        }
        if (state() >>> Bit.values().length != 0) {
            return "it is in a state that bio-pair does not know";
        }
        return has(Bit.OUTBOUND_CLOSED) ? "it is closing" : null;
    }

    /** Whether it has been added, and only its {@code channelActive} can start its handshake. */
    public boolean startsOnActivation() {
        return context() != null && !hasStarted() && !startsInClear();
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
        return has(Bit.HANDSHAKE_STARTED);
    }

    /** Whether it is not yet added, is using its engine, or holds a ClientHello for TCP Fast Open. */
    public boolean isBusy() {
        ChannelHandlerContext ctx = context();
        return ctx == null
                || has(Bit.PROCESS_TASK)
                || !Byte.valueOf(SslHandlerFields.NOT_DECODING)
                        .equals(Members.get(progress().decodeState(), handler))
                || (hasStarted() && !ctx.channel().isActive());
    }

    /**
     * The timer of its handshake, if that would run out before a new one of so many milliseconds, or else null.
     *
     * @throws IllegalStateException if there is such a timer, and it cannot be found
     */
    public @Nullable Future<?> timerShorterThan(long millis) {
        long own = handler.getHandshakeTimeoutMillis();
        if (!hasStarted() || own == 0 || (millis > 0 && millis <= own)) {
            return null;
        }
        return Stream.ofNullable(LISTENERS.members())
                .flatMap(listeners -> listeners.on(handler.handshakeFuture()))
                .<Future<?>>flatMap(
                        listener -> Stream.ofNullable((Future<?>) Members.capturedBySslHandler(listener, Future.class)))
                .findFirst()
                .orElseThrow(() -> new IllegalStateException("stopping its handshake timer "
                        + Objects.requireNonNullElse(LISTENERS.problem(), "failed, since that was not found")));
    }

    /**
     * Puts the successor in its place, and gives that its queued writes, its flush, its read and its unread input. Its own
     * {@code handlerRemoved} never runs: that would fail its futures and its writes, and release its engine.
     */
    public void replace(ChannelHandlerContext ctx, SslHandler successor) {
        Members.set(progress().decodeState(), handler, SslHandlerFields.DECODING);
        Object unread = Members.get(progress().cumulation(), handler);
        Members.set(progress().cumulation(), handler, null);
        if (ctx.channel().isActive()) {
            // It flushes its part of the handshake only when a read is complete.
            ctx.flush();
        }
        // From here on, the old context leads to the successor in both directions.
        ctx.pipeline().replace(handler, ctx.name(), successor);
        if (Members.get(progress().writes(), handler) instanceof AbstractCoalescingBufferQueue writes) {
            writes.writeAndRemoveAll(ctx);
        }
        if (has(Bit.FLUSHED_BEFORE_HANDSHAKE)) {
            ctx.flush();
        }
        if (has(Bit.READ_DURING_HANDSHAKE)) {
            ctx.read();
        }
        if (unread != null) {
            ctx.fireChannelRead(unread).fireChannelReadComplete();
        }
    }

    /**
     * Lets a host go on using this handler once the successor is in the pipeline: its futures can notify their listeners, and
     * {@code closeOutbound} and {@code renegotiate} reach the successor. Returns false if that cannot be arranged.
     */
    public boolean forwardTo(SslHandler successor, ChannelHandlerContext successorsContext) {
        if (SETTINGS != null) {
            Members.set(SETTINGS.context(), handler, ForwardingContext.of(successorsContext, successor));
        }
        return SETTINGS != null;
    }

    private @Nullable ChannelHandlerContext context() {
        return SETTINGS == null ? null : (ChannelHandlerContext) Members.get(SETTINGS.context(), handler);
    }

    private boolean has(Bit bit) {
        return (state() & bit.mask()) != 0;
    }

    private int state() {
        return Short.toUnsignedInt((Short) requireNonNull(Members.get(progress().state(), handler)));
    }

    private static Progress progress() {
        return requireNonNull(PROGRESS.members(), PROGRESS.problem());
    }
}
