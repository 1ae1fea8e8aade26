package dev.biopair.hosts;

/** What is spoken inside TLS. */
public enum Protocol {
    HTTP1,
    HTTP2;

    public static Protocol of(boolean http2) {
        return http2 ? HTTP2 : HTTP1;
    }
}
