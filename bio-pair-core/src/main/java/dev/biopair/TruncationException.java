package dev.biopair;

import javax.net.ssl.SSLException;

/** The input ended without the peer's clean end (close_notify, in TLS), so data may be missing. */
public final class TruncationException extends SSLException {
    private static final long serialVersionUID = 1L;

    /** Whether part of a record was left over. */
    private final boolean insideRecord;

    /**
     * Creates the exception.
     *
     * @param message what was missing
     * @param insideRecord whether part of a record was left over
     */
    public TruncationException(String message, boolean insideRecord) {
        super(message);
        this.insideRecord = insideRecord;
    }

    /**
     * {@return true if part of a record was left over, so that data is surely missing} Otherwise the input ended
     * between records, which is how many peers close.
     */
    public boolean isInsideRecord() {
        return insideRecord;
    }
}
