package dev.biopair.netty.internal.config;

import static dev.biopair.netty.internal.config.Option.ALLOW_RENEGOTIATION;
import static dev.biopair.netty.internal.config.Option.ANSWER_TIMEOUT;
import static dev.biopair.netty.internal.config.Option.CLOSE_TIMEOUT;
import static dev.biopair.netty.internal.config.Option.HANDSHAKE_TIMEOUT;
import static dev.biopair.netty.internal.config.Option.MAX_RECORD_SIZE;
import static dev.biopair.netty.internal.config.Option.MERGE_WRITES;
import static dev.biopair.netty.internal.config.Option.SSL_HANDLER_DEFAULTS;
import static dev.biopair.netty.internal.config.Option.START_TLS;
import static dev.biopair.netty.internal.config.Option.TASK_EXECUTOR;
import static dev.biopair.netty.internal.config.Option.TOTAL_CLOSE_TIMEOUT;

import dev.biopair.TlsEndpoint;
import dev.biopair.TlsFilter;
import dev.biopair.netty.internal.compat.HostHandler;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.ImmediateExecutor;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The adapter's current policy. The setters of {@code SslHandler} are final, so their values are compared on each use, and
 * a change replaces the policy. A setter of the adapter outranks the options. One of the handler that the adapter has
 * replaced is a setting of the host's, which the options outrank.
 */
public final class AdapterPolicy implements Supplier<Policy> {
    private record Setters(long handshakeTimeout, long flushTimeout, long readTimeout, int wrapDataSize) {
        static final Setters DEFAULT = new Setters(10_000, 3000, 0, HostHandler.DEFAULT_WRAP_DATA_SIZE);

        static Setters of(SslHandler handler) {
            return DEFAULT.areThoseOf(handler)
                    ? DEFAULT
                    : new Setters(
                            handler.getHandshakeTimeoutMillis(),
                            handler.getCloseNotifyFlushTimeoutMillis(),
                            handler.getCloseNotifyReadTimeoutMillis(),
                            HostHandler.wrapDataSize(handler));
        }

        boolean areThoseOf(SslHandler handler) {
            return handshakeTimeout == handler.getHandshakeTimeoutMillis()
                    && flushTimeout == handler.getCloseNotifyFlushTimeoutMillis()
                    && readTimeout == handler.getCloseNotifyReadTimeoutMillis()
                    && wrapDataSize == HostHandler.wrapDataSize(handler);
        }
    }

    private final SslHandler adapter;
    private final TlsEndpoint tls;
    private Options options;
    private Options hostSettings = Options.NONE;
    private @Nullable SslHandler replaced;
    private Setters ofReplaced = Setters.DEFAULT;
    private Setters ofAdapter = Setters.DEFAULT;
    private Policy policy;

    public AdapterPolicy(SslHandler adapter, TlsEndpoint tls, Options options) {
        this.adapter = adapter;
        this.tls = tls;
        this.options = options;
        policy = resolve();
    }

    /** Takes the settings of the host's handler. If the host may still hold that handler, later ones are taken too. */
    public void inherit(SslHandler hostHandler, boolean hostHoldsIt) {
        HostHandler host = new HostHandler(hostHandler);
        if (host.startsInClear()) {
            hostSettings = hostSettings.with(START_TLS, true);
        }
        if (host.taskExecutor() != ImmediateExecutor.INSTANCE) {
            hostSettings = hostSettings.with(TASK_EXECUTOR, host.taskExecutor());
        }
        replaced = hostHandler;
        update();
        replaced = hostHoldsIt ? hostHandler : null;
    }

    /** The host's handler, if the host may still hold it. */
    public @Nullable SslHandler replaced() {
        return replaced;
    }

    public boolean hasSslHandlerDefaults() {
        return options.get(SSL_HANDLER_DEFAULTS);
    }

    public boolean allowsRenegotiation() {
        return options.get(ALLOW_RENEGOTIATION, hasSslHandlerDefaults());
    }

    /** Call on the event loop. */
    @Override
    public Policy get() {
        if (!ofAdapter.areThoseOf(adapter) || (replaced != null && !ofReplaced.areThoseOf(replaced))) {
            update();
        }
        return policy;
    }

    private void update() {
        int recordSize = options.over(hostSettings).get(MAX_RECORD_SIZE);
        options = withChanges(options, ofAdapter, Setters.of(adapter));
        if (replaced != null) {
            Setters now = Setters.of(replaced);
            hostSettings = withChanges(hostSettings, ofReplaced, now);
            ofReplaced = now;
        }
        policy = resolve();
        // Only on a change, since the handler's own setter may have chosen a size meanwhile.
        int newRecordSize = options.over(hostSettings).get(MAX_RECORD_SIZE);
        if (newRecordSize != recordSize) {
            tls.setMaxRecordSize(newRecordSize);
        }
    }

    /** Also makes the adapter's getters show the result. */
    private Policy resolve() {
        Options all = options.over(hostSettings);
        Policy resolved = Policy.of(all, hasSslHandlerDefaults());
        boolean showsTotal = hasSslHandlerDefaults() && (all.has(TOTAL_CLOSE_TIMEOUT) || !all.has(CLOSE_TIMEOUT));
        adapter.setHandshakeTimeoutMillis(resolved.handshakeMillis);
        adapter.setCloseNotifyFlushTimeoutMillis(showsTotal ? resolved.totalCloseMillis : resolved.progressMillis);
        adapter.setCloseNotifyReadTimeoutMillis(resolved.answerMillis);
        adapter.setWrapDataSize(resolved.mergeWrites ? all.get(MAX_RECORD_SIZE) : 0);
        ofAdapter = Setters.of(adapter);
        return resolved;
    }

    private Options withChanges(Options base, Setters before, Setters now) {
        Options changed = base;
        if (now.handshakeTimeout != before.handshakeTimeout) {
            changed = changed.with(HANDSHAKE_TIMEOUT, now.handshakeTimeout);
        }
        if (now.flushTimeout != before.flushTimeout) {
            changed = changed.with(hasSslHandlerDefaults() ? TOTAL_CLOSE_TIMEOUT : CLOSE_TIMEOUT, now.flushTimeout);
        }
        if (now.readTimeout != before.readTimeout) {
            changed = changed.with(ANSWER_TIMEOUT, now.readTimeout);
        }
        if (now.wrapDataSize != before.wrapDataSize) {
            // A size that is not positive asks SslHandler not to merge writes.
            boolean merges = now.wrapDataSize > 0;
            int most = TlsFilter.MAX_RECORD_SIZE;
            changed = changed.with(MERGE_WRITES, merges)
                    .with(MAX_RECORD_SIZE, merges ? Math.min(now.wrapDataSize, most) : most);
        }
        return changed;
    }
}
