package dev.biopair.proxy.relay;

import java.util.Locale;

/** The two peers of a connection. */
public enum Side {
    CLIENT,
    TARGET;

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
