package dev.biopair.netty.relay;

import org.jspecify.annotations.Nullable;

/** How a relayed connection ended. It is immutable. */
public final class RelayOutcome {
    /** A clean end, or the first thing that went wrong. */
    public enum Ending {
        /** Both peers ended cleanly, and all their data was written. */
        CLEAN,
        /** The client's handshake failed, or its input ended in any way but a clean one. */
        CLIENT_FAILED,
        /** The same for the target. */
        TARGET_FAILED,
        /** No target was chosen, or it could not be reached. */
        DIAL_FAILED,
        /** Data for the client could not be written. */
        WRITE_TO_CLIENT_FAILED,
        /** Data for the target could not be written. */
        WRITE_TO_TARGET_FAILED,
        /** The open timeout or the idle timeout was reached. */
        TIMED_OUT,
        /** The application aborted the relay, drained its group or closed one of its channels. */
        ABORTED
    }

    private final Ending ending;
    private final @Nullable Throwable cause;
    private final long bytesFromClient;
    private final long bytesFromTarget;
    private final boolean closeNotifyMissing;

    RelayOutcome(
            Ending ending,
            @Nullable Throwable cause,
            long bytesFromClient,
            long bytesFromTarget,
            boolean closeNotifyMissing) {
        this.ending = ending;
        this.cause = cause;
        this.bytesFromClient = bytesFromClient;
        this.bytesFromTarget = bytesFromTarget;
        this.closeNotifyMissing = closeNotifyMissing;
    }

    /** {@return true for a clean end, and false for a cut} */
    public boolean isClean() {
        return ending == Ending.CLEAN;
    }

    /** {@return the kind of ending} */
    public Ending ending() {
        return ending;
    }

    /** {@return what cut the connection, or null if it ended cleanly} */
    public @Nullable Throwable cause() {
        return cause;
    }

    /** {@return how many bytes of cleartext were read from the client} After a cut, not all may have been passed on. */
    public long bytesFromClient() {
        return bytesFromClient;
    }

    /** {@return how many bytes of cleartext were read from the target} After a cut, not all may have been passed on. */
    public long bytesFromTarget() {
        return bytesFromTarget;
    }

    /** {@return whether a TLS peer ended between records without close_notify, before anything else went wrong} */
    public boolean isCloseNotifyMissing() {
        return closeNotifyMissing;
    }

    @Override
    public String toString() {
        return ending + ", " + bytesFromClient + " bytes from the client and " + bytesFromTarget + " from the target"
                + (cause == null ? "" : ": " + cause.getClass().getName());
    }
}
