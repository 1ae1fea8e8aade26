package dev.biopair.netty.codec;

import java.io.IOException;

/** An EAP-TLS conversation has failed for a reason other than a malformed packet or TLS itself. */
public final class EapException extends IOException {
    private static final long serialVersionUID = 1L;

    EapException(String message) {
        super(message);
    }
}
