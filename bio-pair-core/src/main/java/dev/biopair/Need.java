package dev.biopair;

/** What a {@link BioFilter} needs before it can go on. */
public enum Need {
    /** The call did its work. */
    NOTHING,

    /**
     * Bytes from the peer, written to the network half. <b>First send all that the network half has pending:</b> the
     * peer may be waiting for it.
     */
    INPUT,

    /** Room for output: read from the network half, then repeat the call. */
    ROOM,

    /** A task: run {@link BioFilter#task()} to its end, then repeat the call. */
    TASK,

    /** This direction has ended cleanly, and nothing will restart it. */
    CLOSED
}
