package dev.biopair.netty.internal.config;

import static dev.biopair.netty.internal.config.Option.ALWAYS_LINGER;
import static dev.biopair.netty.internal.config.Option.ANSWER_TIMEOUT;
import static dev.biopair.netty.internal.config.Option.BUFFER_SIZE;
import static dev.biopair.netty.internal.config.Option.CLOSE_TIMEOUT;
import static dev.biopair.netty.internal.config.Option.FLUSH_MODE;
import static dev.biopair.netty.internal.config.Option.HANDSHAKE_TIMEOUT;
import static dev.biopair.netty.internal.config.Option.LINGER_TIMEOUT;
import static dev.biopair.netty.internal.config.Option.MAX_HELD_INPUT;
import static dev.biopair.netty.internal.config.Option.MAX_PENDING_REPLIES;
import static dev.biopair.netty.internal.config.Option.MERGE_WRITES;
import static dev.biopair.netty.internal.config.Option.ON_PEER_CLOSE;
import static dev.biopair.netty.internal.config.Option.ON_TRUNCATION;
import static dev.biopair.netty.internal.config.Option.START_TLS;
import static dev.biopair.netty.internal.config.Option.TASK_EXECUTOR;
import static dev.biopair.netty.internal.config.Option.TOTAL_CLOSE_TIMEOUT;

import dev.biopair.netty.FlushMode;
import dev.biopair.netty.internal.compat.HostHandler;
import java.util.concurrent.Executor;
import java.util.function.Supplier;

/** All that a connection's settings come to, once defaults, the host's settings and options have been weighed. Immutable. */
public final class Policy implements Supplier<Policy> {
    /** What follows the peer's close_notify. */
    public enum PeerClose {
        /** We answer and close, unless the channel allows half-closure. */
        CLOSE,
        /** Writing goes on wherever TLS allows it, whatever the channel allows. */
        HALF_CLOSE,
        /** {@code SslCloseCompletionEvent} is fired, and the channel stays open. */
        STAY_OPEN
    }

    /** When an input that ends without close_notify raises an exception. It always fails the close future. */
    public enum Truncation {
        IGNORE,
        RAISE_INSIDE_RECORD,
        RAISE
    }

    private static final Policy HANDLER = new Policy(Options.NONE, false);
    private static final Policy SSL_HANDLER = new Policy(Options.NONE, true);

    public final int bufferSize;
    public final int maxHeldInput;
    public final int maxPendingReplies;
    public final boolean mergeWrites;
    public final boolean mergeReads;
    public final FlushMode flushMode;
    /** Whether a flush copies all that has to wait for a slow transport, and not just up to the high water mark. */
    public final boolean takesAllBytes;

    public final boolean startTls;
    public final Executor taskExecutor;
    public final PeerClose onPeerClose;
    public final Truncation onTruncation;

    /** False if a close lingers only when a reset could destroy data. */
    public final boolean alwaysLingers;

    /** Whether a close takes effect before the call returns, waits for no handshake, and lets late input through. */
    public final boolean closesAtOnce;

    /** Whether input is read as a decoder reads it: not before the first {@code read()}, and then until there is plaintext. Input also flushes unflushed writes. */
    public final boolean readsLikeDecoder;

    /** Whether failures are reported with the exceptions of {@code SslHandler}, and in its order. */
    public final boolean failsLikeSslHandler;

    public final long handshakeMillis;

    /** Limits a close in which no write completes. */
    public final long progressMillis;

    /** Limits a wait for the peer that must end even if a close has only a total limit: lingering, and holding its close_notify. */
    public final long patienceMillis;

    public final long totalCloseMillis;
    public final long lingerMillis;

    /** How long a close waits for the peer's close_notify. With 0 it does not wait. */
    public final long answerMillis;

    private Policy(Options options, boolean asSslHandler) {
        bufferSize = options.get(BUFFER_SIZE);
        maxHeldInput = options.get(MAX_HELD_INPUT);
        maxPendingReplies = options.get(MAX_PENDING_REPLIES);
        mergeWrites = options.get(MERGE_WRITES);
        mergeReads = options.get(Option.MERGE_READS);
        flushMode = options.get(FLUSH_MODE, asSslHandler);
        takesAllBytes = asSslHandler && !HostHandler.PAUSES_ENCRYPTION;
        startTls = options.get(START_TLS);
        taskExecutor = options.get(TASK_EXECUTOR);
        onPeerClose = options.get(ON_PEER_CLOSE, asSslHandler);
        onTruncation = options.get(ON_TRUNCATION, asSslHandler);
        alwaysLingers = options.get(ALWAYS_LINGER, asSslHandler);
        closesAtOnce = asSslHandler;
        readsLikeDecoder = asSslHandler;
        failsLikeSslHandler = asSslHandler;
        handshakeMillis = options.get(HANDSHAKE_TIMEOUT);
        progressMillis = options.get(CLOSE_TIMEOUT, asSslHandler);
        patienceMillis = options.get(CLOSE_TIMEOUT);
        lingerMillis = options.get(LINGER_TIMEOUT);
        answerMillis = options.get(ANSWER_TIMEOUT);
        if (options.has(CLOSE_TIMEOUT) && !options.has(TOTAL_CLOSE_TIMEOUT)) {
            // The default total must not undercut a close timeout that is longer, or off.
            totalCloseMillis = progressMillis == 0 ? 0 : Math.max(progressMillis, TOTAL_CLOSE_TIMEOUT.handlerDefault);
        } else {
            totalCloseMillis = options.get(TOTAL_CLOSE_TIMEOUT, asSslHandler);
        }
    }

    static Policy of(Options options, boolean asSslHandler) {
        if (options == Options.NONE) {
            return asSslHandler ? SSL_HANDLER : HANDLER;
        }
        return new Policy(options, asSslHandler);
    }

    /** A handler's policy never changes, so it is its own source. An adapter has an {@link AdapterPolicy}. */
    @Override
    public Policy get() {
        return this;
    }
}
