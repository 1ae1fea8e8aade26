package dev.biopair.netty.internal.ending;

/** The options and circumstances that a transition may depend on. */
public enum Fact {
    HALF_CLOSURE_ALLOWED,
    CLOSE_NOTIFY_REQUIRED,
    /** The peer's close_notify fires {@code SslCloseCompletionEvent} and leaves the channel open. */
    STAYS_OPEN,
    /** The application replies after the peer's close_notify, and says itself when ours is sent. */
    REPLIES_AFTER_CLOSE,
    CUTS_ARE_QUIET,
    /** A close does not wait for the handshake, even with data flushed. */
    CLOSE_ENDS_HANDSHAKE,
    /** A close waits for the peer's close_notify. */
    ANSWER_AWAITED,
    /** SO_LINGER is 0, which asks for a reset at once. */
    RESET_WANTED,
    CHANNEL_ACTIVE,
    /** With autoRead off, plaintext has been delivered and no more asked for, so some may wait in a handler above. */
    DATA_UNREAD,
    /** Though a write has failed, input that has arrived is still to be read. */
    STILL_READING,
    /** A write has failed because the application shut the socket's output down. */
    OUTPUT_SHUT_DOWN,
    /** The peer was sent an alert, which a reset could destroy. */
    ALERT_SENT,
    /** Flushed writes wait to be encrypted. */
    DATA_FLUSHED,
    /** The filter can write after the peer's close. */
    FILTER_HALF_CLOSES,
    /** We have kept the socket from closing itself at the end of its input. */
    SOCKET_KEPT_OPEN
}
