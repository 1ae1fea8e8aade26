package dev.biopair.netty;

/**
 * When what the application has flushed is encrypted and given to the transport.
 *
 * @see BioPairHandler.Builder#flushMode
 */
public enum FlushMode {
    /** Within the call to {@code flush()}, from any callback, as with {@code SslHandler}. It is the adapter's default. */
    IMMEDIATE,

    /**
     * What is flushed from {@code channelRead} waits for the replies to the rest of that input, and shares records and one
     * system call with them. Any other flush is immediate. It is the handler's default.
     */
    PER_READ,

    /**
     * What is flushed during one round of the event loop, from reads, tasks and other threads alike, shares records and one
     * system call. It has left before the event loop waits.
     */
    PER_LOOP
}
