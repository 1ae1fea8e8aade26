package dev.biopair.netty.internal.ending;

/** The limits on waiting for the peer. {@link Lifecycle#needs} says which run. */
public enum Timer {
    HANDSHAKE,
    /** A close that is held back. It restarts with each completed write. */
    HELD_CLOSE,
    /** A pause in the reply that a close is held back for. It restarts with each completed write. */
    REPLY,
    /** An ending. It restarts with each completed write. */
    PROGRESS,
    WHOLE_ENDING,
    /** The wait for the peer's close_notify, once ours is written. */
    ANSWER
}
