package dev.biopair.netty.relay;

import static java.util.Objects.requireNonNull;

import io.netty.util.concurrent.Future;
import io.netty.util.concurrent.GlobalEventExecutor;
import io.netty.util.concurrent.Promise;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/**
 * The open relays of a server, so that it can stop without cutting more of them than it must. Any thread may call.
 *
 * <pre>{@code
 * pipeline.addLast(tls, relays.add(Relay.to(target)));
 * ...
 * listener.close().sync();
 * relays.drain(Duration.ofSeconds(30)).sync();
 * }</pre>
 */
public final class RelayGroup {
    private final Set<Relay> relays = ConcurrentHashMap.newKeySet();
    private final Promise<Void> drained = GlobalEventExecutor.INSTANCE.newPromise();
    private volatile boolean draining;

    /** Set once a drain is over, after which no relay may start. */
    private volatile @Nullable Throwable refusal;

    /** Makes an empty group. */
    public RelayGroup() {
        drained.setUncancellable();
    }

    /**
     * Keeps a relay in the group until it has ended. If a drain is already over, the relay is aborted.
     *
     * @param relay must be added to a pipeline too, or it never ends
     * @return the relay
     */
    public Relay add(Relay relay) {
        relays.add(requireNonNull(relay, "relay"));
        relay.outcome().addListener(ended -> {
            relays.remove(relay);
            finishIfDrained();
        });
        Throwable cause = refusal;
        if (cause != null) {
            relay.abort(cause);
        }
        return relay;
    }

    /** {@return how many relays have not ended} */
    public int size() {
        return relays.size();
    }

    /**
     * Lets the relays end by themselves for a while, and then {@linkplain Relay#abort aborts} the rest. Close the listening
     * channel first. A second call can bring the deadline forward.
     *
     * @param timeout zero to abort them at once
     * @return succeeds once every relay has ended
     */
    public Future<Void> drain(Duration timeout) {
        if (timeout.isNegative()) {
            throw new IllegalArgumentException("timeout: " + timeout + " (expected: zero or more)");
        }
        draining = true;
        Future<?> deadline = GlobalEventExecutor.INSTANCE.schedule(
                this::abortAll, TimeUnit.NANOSECONDS.convert(timeout), TimeUnit.NANOSECONDS);
        drained.addListener(done -> deadline.cancel(false));
        finishIfDrained();
        return drained;
    }

    private void finishIfDrained() {
        if (draining && relays.isEmpty()) {
            abortAll();
            drained.trySuccess(null);
        }
    }

    private void abortAll() {
        Throwable cause = new TimeoutException("the relay outlasted the drain of its group");
        refusal = cause;
        relays.forEach(relay -> relay.abort(cause));
    }
}
