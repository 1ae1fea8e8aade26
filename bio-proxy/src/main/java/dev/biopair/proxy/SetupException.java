package dev.biopair.proxy;

/** A fault in the options, the files or the addresses. Its message is one line for whoever runs the proxy. */
final class SetupException extends Exception {
    private static final long serialVersionUID = 1;

    SetupException(String message) {
        super(message);
    }

    SetupException(String message, Throwable cause) {
        super(message, cause);
    }
}
