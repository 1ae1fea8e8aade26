package dev.biopair.netty.internal.lifecycle;

/** The limits on waiting for the peer. {@link Lifecycle#needs} says which run. */
public enum Timer {
    HANDSHAKE,
    /** Restarts with each completed write. */
    PROGRESS,
    /** The wait for the peer's close_notify, once ours is written. */
    ANSWER
}
