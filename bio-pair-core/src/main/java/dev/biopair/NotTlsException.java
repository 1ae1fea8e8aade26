package dev.biopair;

import javax.net.ssl.SSLException;

/** The input is not TLS. The message says what it looks like, and holds none of it. */
public final class NotTlsException extends SSLException {
    private static final long serialVersionUID = 1L;

    /**
     * Creates the exception.
     *
     * @param message what the input looks like
     */
    public NotTlsException(String message) {
        super(message);
    }
}
