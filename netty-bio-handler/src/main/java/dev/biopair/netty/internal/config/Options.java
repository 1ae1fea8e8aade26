package dev.biopair.netty.internal.config;

import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The options that somebody has set. Immutable. */
public final class Options {
    public static final Options NONE = new Options(Map.of());

    private final Map<Option<?>, Object> values;

    /** Kept so that the handlers of one builder share it. Two threads may each resolve one, which does no harm. */
    private @Nullable Policy handlerPolicy;

    private Options(Map<Option<?>, Object> values) {
        this.values = Map.copyOf(values);
    }

    /** A null value gives the option its default back. */
    public <T> Options with(Option<T> option, @Nullable T value) {
        Map<Option<?>, Object> changed = new HashMap<>(values);
        changed.compute(option, (key, old) -> value);
        return new Options(changed);
    }

    public Policy handlerPolicy() {
        if (handlerPolicy == null) {
            handlerPolicy = Policy.of(this, false);
        }
        return handlerPolicy;
    }

    public boolean has(Option<?> option) {
        return values.containsKey(option);
    }

    /** The value that was set, or else the handler's default. */
    public <T> T get(Option<T> option) {
        return get(option, false);
    }

    @SuppressWarnings("unchecked") // Only with() adds a value, and that is typed.
    <T> T get(Option<T> option, boolean sslHandlerDefaults) {
        return (T) values.getOrDefault(option, sslHandlerDefaults ? option.sslHandlerDefault : option.handlerDefault);
    }

    /** These options, and those of the lower layer that they leave unset. */
    Options over(Options lower) {
        if (lower.values.isEmpty()) {
            return this;
        }
        Map<Option<?>, Object> merged = new HashMap<>(lower.values);
        if (has(Option.CLOSE_TIMEOUT)) {
            // A total that was chosen for a shorter close timeout would cut this one short.
            merged.remove(Option.TOTAL_CLOSE_TIMEOUT);
        }
        merged.putAll(values);
        return new Options(merged);
    }
}
