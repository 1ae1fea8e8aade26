package dev.biopair.netty.internal.lifecycle;

/** The options and circumstances that a transition may depend on. */
public enum Fact {
    HALF_CLOSURE_ALLOWED,
    CLOSE_NOTIFY_REQUIRED,
    /** A close waits for the peer's close_notify. */
    ANSWER_AWAITED,
    CHANNEL_ACTIVE,
    /** Flushed writes wait to be encrypted. */
    DATA_FLUSHED,
    /** The filter can write after the peer's close. */
    FILTER_HALF_CLOSES,
    /** The socket would have closed at the end of its input, had we not kept it open. */
    CLOSE_DEFERRED
}
