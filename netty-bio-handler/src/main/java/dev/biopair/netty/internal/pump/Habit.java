package dev.biopair.netty.internal.pump;

/**
 * The ways of {@code SslHandler} that a host may rely on, and that differ from the handler's own. The adapter has them all,
 * less those that an option overrides.
 */
public enum Habit {
    /** The peer's close_notify is only told. The channel stays open, until the application or the peer closes it. */
    STAYS_OPEN,
    /** A cut inside a record fails the close future, and raises nothing. */
    TAKES_CUTS_QUIETLY,
    /** A close takes effect before the call returns, even in a callback or a handshake, and reads nothing unasked. */
    CLOSES_AT_ONCE,
    /** Input that is read after a close is still delivered. */
    DELIVERS_AFTER_CLOSE,
    /** A close lingers only if a reset could destroy data. */
    LINGERS_RARELY,
    /** With autoRead off, a read that gave no plaintext is complete, and is followed by another. */
    READS_UNTIL_PLAINTEXT,
    /** Writes that were never flushed leave when the handshake ends, and when a record arrives. */
    FLUSHES_ON_INPUT,
    /** Writes and handshakes fail with its exceptions. */
    FAILS_WITH_STOCK_EXCEPTIONS
}
