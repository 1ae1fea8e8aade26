package dev.biopair.netty.internal.ending;

/** What {@link Ending} must do after a transition. Any that calls the pipeline or a promise may cause further events. */
public enum Action {
    /** Fails the call that caused the event. */
    REFUSE_CALL,
    REFUSE_WRITES,
    FAIL_WRITES,
    /** Leaves writes that are flushed from now on unencrypted. */
    HOLD_LATER_WRITES,
    RELEASE_LATER_WRITES,
    /** Keeps the peer's FIN from closing the socket. */
    KEEP_SOCKET,
    SEND_CLOSE_NOTIFY,
    SEND_ALERT,
    CANCEL_HANDSHAKE,
    REPORT_HANDSHAKE,
    /** Completes the close future and fires its event, then reports {@link Event#INPUT_END_REPORTED}. */
    REPORT_INPUT_END,
    FIRE_INPUT_SHUTDOWN,
    /** Completes every promise that is still open. */
    FAIL_ALL,
    /** Fails the handshake and close futures, if they are still open. */
    REPORT_END,
    FIRE_EXCEPTION,
    /** Reports {@link Event#OUTPUT_FLUSHED} at once. */
    CLOSE_IF_DUE,
    /** Encrypts what it can, takes the unread input, and reports {@link Event#LEFT}. */
    PREPARE_TO_LEAVE,
    /** Leaves the pipeline, and sends the last ciphertext. */
    LEAVE,
    /** Makes the close that follows wait for the peer's end. */
    LINGER,
    CLOSE_TRANSPORT
}
