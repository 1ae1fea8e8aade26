package dev.biopair.netty.internal.pump;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.biopair.Bio;
import dev.biopair.netty.internal.lifecycle.Timer;
import io.netty.handler.ssl.SslHandler;
import java.util.EnumSet;
import java.util.Set;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** A handler's options. They are shared, so whoever changes one works on a clone. 0 turns a timeout off. */
public final class Settings implements Cloneable {
    public static final Settings DEFAULT = new Settings();

    private static final long PROGRESS_MILLIS = 10_000;
    private static final long WHOLE_ENDING_MILLIS = 600_000;

    public int bufferSize = Bio.DEFAULT_BUFFER_SIZE;
    public int maxHeldInput = 256 * 1024;
    public int maxPendingReplies = 64 * 1024;
    public volatile boolean mergeWrites = true;
    public boolean batchFlushes = true;
    public boolean requireCloseNotify;
    public boolean allowHalfClosure;
    public boolean startTls;
    public boolean sslHandlerDefaults = true;
    public volatile long handshakeTimeoutMillis = 10_000;

    // Null if the option was not set.
    public @Nullable Executor taskExecutor;
    public @Nullable Boolean allowRenegotiation;
    public @Nullable Long lingerTimeoutMillis;
    public @Nullable Long closeTimeoutMillis;
    public @Nullable Long totalCloseTimeoutMillis;

    private Set<Habit> habits = Set.of();

    /** The adapter, whose setters for two timeouts are final, so that it has to be asked. */
    private @Nullable SslHandler adapter;

    private long firstFlushTimeoutMillis;

    /** Makes these the settings of an adapter, which shows its own timeouts from now on. */
    public void adapt(SslHandler adapter) {
        if (sslHandlerDefaults) {
            Set<Habit> all = EnumSet.allOf(Habit.class);
            if (allowHalfClosure) {
                all.remove(Habit.STAYS_OPEN);
            }
            if (requireCloseNotify) {
                all.remove(Habit.TAKES_CUTS_QUIETLY);
            }
            if (lingerTimeoutMillis != null) {
                all.remove(Habit.LINGERS_RARELY);
            }
            habits = all;
        }
        if (sslHandlerDefaults && totalCloseTimeoutMillis != null) {
            adapter.setCloseNotifyFlushTimeoutMillis(totalCloseTimeoutMillis);
        } else if (!sslHandlerDefaults || closeTimeoutMillis != null) {
            adapter.setCloseNotifyFlushTimeoutMillis(withoutProgressMillis());
        }
        firstFlushTimeoutMillis = adapter.getCloseNotifyFlushTimeoutMillis();
        this.adapter = adapter;
    }

    boolean has(Habit habit) {
        return habits.contains(habit);
    }

    long lingerMillis() {
        return requireNonNullElse(lingerTimeoutMillis, 2000L);
    }

    long withoutProgressMillis() {
        return adapter != null && !sslHandlerDefaults
                ? adapter.getCloseNotifyFlushTimeoutMillis()
                : requireNonNullElse(closeTimeoutMillis, PROGRESS_MILLIS);
    }

    long millis(Timer timer) {
        return switch (timer) {
            case HANDSHAKE -> handshakeTimeoutMillis;
            case HELD_CLOSE -> withoutProgressMillis();
            case PROGRESS -> isFlushTimeoutATotal() && closeTimeoutMillis == null ? 0 : withoutProgressMillis();
            case WHOLE_ENDING ->
                isFlushTimeoutATotal() ? requireNonNull(adapter).getCloseNotifyFlushTimeoutMillis() : totalMillis();
            case ANSWER -> adapter == null ? 0 : adapter.getCloseNotifyReadTimeoutMillis();
        };
    }

    /** It is, as on {@code SslHandler}, unless it only shows the builder's close timeout. */
    private boolean isFlushTimeoutATotal() {
        return adapter != null
                && sslHandlerDefaults
                && (closeTimeoutMillis == null
                        || adapter.getCloseNotifyFlushTimeoutMillis() != firstFlushTimeoutMillis);
    }

    /** The default must not undercut a close timeout that is longer, or off. */
    private long totalMillis() {
        long withoutProgress = withoutProgressMillis();
        return requireNonNullElse(
                totalCloseTimeoutMillis, withoutProgress == 0 ? 0 : Math.max(withoutProgress, WHOLE_ENDING_MILLIS));
    }

    @Override
    public Settings clone() {
        try {
            return (Settings) super.clone();
        } catch (CloneNotSupportedException e) {
            throw new AssertionError(e);
        }
    }
}
