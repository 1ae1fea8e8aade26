package dev.biopair.netty.internal.pump;

import dev.biopair.Bio;
import dev.biopair.netty.internal.lifecycle.Timer;
import java.util.concurrent.Executor;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** One handler's options. The builder fills them in; the adapter may change the timeouts later. 0 turns one off. */
public final class Settings implements Cloneable {
    public int bufferSize = Bio.DEFAULT_BUFFER_SIZE;
    public int maxHeldInput = 256 * 1024;
    public int maxPendingReplies = 64 * 1024;
    public boolean mergeWrites = true;
    public boolean requireCloseNotify;
    public boolean allowHalfClosure;
    public boolean startTls;

    /** Null runs tasks on the event loop. */
    public @Nullable Executor taskExecutor;

    public volatile long handshakeTimeoutMillis = 10_000;
    public long lingerTimeoutMillis = 2_000;
    public @Nullable Long totalCloseTimeoutMillis;

    /** Suppliers, because {@code SslHandler}'s setters for these two are final. */
    public volatile LongSupplier closeTimeoutMillis = () -> 10_000;

    public volatile LongSupplier awaitCloseNotifyMillis = () -> 0;

    long millis(Timer timer) {
        return switch (timer) {
            case HANDSHAKE -> handshakeTimeoutMillis;
            case HELD_CLOSE, PROGRESS -> closeTimeoutMillis.getAsLong();
            case WHOLE_ENDING -> totalCloseTimeoutMillis != null ? totalCloseTimeoutMillis : defaultTotalMillis();
            case ANSWER -> awaitCloseNotifyMillis.getAsLong();
        };
    }

    /** It must not undercut a close timeout that is longer, or off. */
    private long defaultTotalMillis() {
        long withoutProgress = closeTimeoutMillis.getAsLong();
        return withoutProgress == 0 ? 0 : Math.max(withoutProgress, 600_000);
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
