package dev.biopair.internal.tls;

import javax.net.ssl.SSLException;

/** Makes the exceptions that are public, and so cannot be named here. */
public interface Faults {
    SSLException notTls(String message);

    SSLException truncated(String message, boolean insideRecord);
}
