package dev.biopair.netty.internal.ending;

/** What can happen to a connection. The log shows the name of the event that began an ending, so those names are released. */
public enum Event {
    /** The application flushed. With startTls, the first flush is the last in clear. */
    FLUSHED,
    CHANNEL_ACTIVE,
    RENEGOTIATION_BEGUN,
    /** A handshake has ended, and the peer has passed the checks. */
    HANDSHAKE_DONE,

    // The application's calls.
    SHUTDOWN,
    STOP,
    DETACH,
    CLOSE,
    ABORT,

    /** All flushed writes are encrypted. */
    DRAINED,
    CLOSE_NOTIFY_WRITTEN,
    WRITE_FAILED,

    /** The next record is likely to be a close that ends our output too. */
    CLOSE_IS_NEXT,
    /** That record was something else, or has not all come. */
    CLOSE_WAS_NOT_NEXT,
    PEER_CLOSED,
    CUT_BETWEEN_RECORDS,
    CUT_INSIDE_RECORD,
    /** The application has heard how the input ended, and may have answered with a call. */
    INPUT_END_REPORTED,

    /** Output is flushed, and no callback is under way. */
    OUTPUT_FLUSHED,
    FAULT,
    /** A check refused the peer. It does not get our last flight, which may hold our certificate. */
    PEER_REFUSED,
    /** A timer ran out. */
    TIMEOUT,
    /** The socket has read the peer's FIN, and stays open. */
    TRANSPORT_INPUT_ENDED,
    /** The channel is closing from beneath. What has arrived is read before {@link #CHANNEL_CLOSED}. */
    TRANSPORT_GONE,
    CHANNEL_CLOSED,
    /** The handler is out of the pipeline, or about to be. */
    LEFT
}
