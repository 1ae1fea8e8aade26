package dev.biopair.proxy.report;

/** A fault in the options, the files or the addresses. Its message is one line for whoever runs the proxy. */
public final class SetupException extends Exception {
    private static final long serialVersionUID = 1;

    public SetupException(String message) {
        super(message);
    }

    public SetupException(String message, Throwable cause) {
        super(message, cause);
    }
}
