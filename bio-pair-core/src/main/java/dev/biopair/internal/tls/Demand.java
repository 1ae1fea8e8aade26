package dev.biopair.internal.tls;

/** What a connection needs before it can go on. The filter passes each on as the {@code Need} of that name. */
public enum Demand {
    NOTHING,
    INPUT,
    ROOM,
    TASK,
    CLOSED
}
