package dev.biopair.netty.internal.config;

import dev.biopair.Bio;
import dev.biopair.TlsFilter;
import dev.biopair.netty.FlushMode;
import dev.biopair.netty.internal.config.Policy.PeerClose;
import dev.biopair.netty.internal.config.Policy.Truncation;
import io.netty.util.concurrent.ImmediateExecutor;
import java.util.concurrent.Executor;

/** Something that can be set, with the handler's default and that of {@code SslHandler}. Times are in milliseconds, and 0 is no limit. */
public final class Option<T> {
    public static final Option<Integer> BUFFER_SIZE = new Option<>(Bio.DEFAULT_BUFFER_SIZE);
    public static final Option<Integer> MAX_HELD_INPUT = new Option<>(256 * 1024);
    public static final Option<Integer> MAX_PENDING_REPLIES = new Option<>(64 * 1024);
    public static final Option<Integer> MAX_RECORD_SIZE = new Option<>(TlsFilter.MAX_RECORD_SIZE);
    public static final Option<Boolean> MERGE_WRITES = new Option<>(true);
    public static final Option<Boolean> MERGE_READS = new Option<>(false);
    public static final Option<FlushMode> FLUSH_MODE = new Option<>(FlushMode.PER_READ, FlushMode.IMMEDIATE);
    public static final Option<Boolean> START_TLS = new Option<>(false);
    public static final Option<Executor> TASK_EXECUTOR = new Option<>(ImmediateExecutor.INSTANCE);
    public static final Option<Boolean> ALLOW_RENEGOTIATION = new Option<>(false, true);
    public static final Option<PeerClose> ON_PEER_CLOSE = new Option<>(PeerClose.CLOSE, PeerClose.STAY_OPEN);
    public static final Option<Truncation> ON_TRUNCATION =
            new Option<>(Truncation.RAISE_INSIDE_RECORD, Truncation.IGNORE);
    public static final Option<Boolean> ALWAYS_LINGER = new Option<>(true, false);
    public static final Option<Long> HANDSHAKE_TIMEOUT = new Option<>(10_000L);
    public static final Option<Long> CLOSE_TIMEOUT = new Option<>(10_000L, 0L);
    public static final Option<Long> TOTAL_CLOSE_TIMEOUT = new Option<>(600_000L, 3000L);
    public static final Option<Long> LINGER_TIMEOUT = new Option<>(2000L);
    public static final Option<Long> ANSWER_TIMEOUT = new Option<>(0L);

    /** Whether an adapter starts from the second set of defaults. */
    public static final Option<Boolean> SSL_HANDLER_DEFAULTS = new Option<>(true);

    final T handlerDefault;
    final T sslHandlerDefault;

    private Option(T onlyDefault) {
        this(onlyDefault, onlyDefault);
    }

    private Option(T handlerDefault, T sslHandlerDefault) {
        this.handlerDefault = handlerDefault;
        this.sslHandlerDefault = sslHandlerDefault;
    }
}
