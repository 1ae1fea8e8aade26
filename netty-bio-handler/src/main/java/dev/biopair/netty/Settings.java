package dev.biopair.netty;

import dev.biopair.Bio;
import java.util.concurrent.Executor;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** One handler's options. The builder fills them in; the adapter may change the timeouts later. 0 turns one off. */
final class Settings {
    int bufferSize = Bio.DEFAULT_BUFFER_SIZE;
    int maxHeldInput = 256 * 1024;
    int maxPendingReplies = 64 * 1024;
    boolean mergeWrites = true;
    boolean requireCloseNotify;
    boolean allowHalfClosure;
    boolean startTls;

    /** Null runs tasks on the event loop. */
    @Nullable
    Executor taskExecutor;

    volatile long handshakeTimeoutMillis = 10_000;
    long lingerTimeoutMillis = 2_000;

    /** Suppliers, because {@code SslHandler}'s setters for these two are final. */
    volatile LongSupplier closeTimeoutMillis = () -> 10_000;

    volatile LongSupplier awaitCloseNotifyMillis = () -> 0;

    Settings copy() {
        Settings copy = new Settings();
        copy.bufferSize = bufferSize;
        copy.maxHeldInput = maxHeldInput;
        copy.maxPendingReplies = maxPendingReplies;
        copy.mergeWrites = mergeWrites;
        copy.requireCloseNotify = requireCloseNotify;
        copy.allowHalfClosure = allowHalfClosure;
        copy.startTls = startTls;
        copy.taskExecutor = taskExecutor;
        copy.handshakeTimeoutMillis = handshakeTimeoutMillis;
        copy.lingerTimeoutMillis = lingerTimeoutMillis;
        copy.closeTimeoutMillis = closeTimeoutMillis;
        copy.awaitCloseNotifyMillis = awaitCloseNotifyMillis;
        return copy;
    }
}
