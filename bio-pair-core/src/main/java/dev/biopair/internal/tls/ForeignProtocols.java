package dev.biopair.internal.tls;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** Names the protocol that a peer speaks in place of TLS, from the bytes where a record header should be. */
final class ForeignProtocols {
    private record Signature(String name, List<String> starts) {}

    private static final List<Signature> SIGNATURES = List.of(
            new Signature(
                    "HTTP",
                    List.of(
                            "GET ", "POST ", "PUT ", "HEAD ", "DELET", "OPTIO", "PATCH", "TRACE", "CONNE", "HTTP/",
                            "PRI *")),
            new Signature("SSH", List.of("SSH-")),
            new Signature("a PROXY protocol header", List.of("PROXY", "\r\n\r\n\0")),
            new Signature("a PostgreSQL request for encryption", List.of("\0\0\0\10\4")),
            new Signature("a SQL Server (TDS) PRELOGIN packet", List.of("\22\1")),
            new Signature("a mail or FTP dialogue", List.of("220 ", "220-", "EHLO ", "HELO ")));

    private ForeignProtocols() {}

    /**
     * Describes the bytes, or returns null if they begin a known signature and the next ones would settle it.
     *
     * @param start one to five bytes, one char each
     * @param last whether no more will come
     */
    static @Nullable String describe(String start, boolean last) {
        boolean undecided = false;
        for (Signature signature : SIGNATURES) {
            for (String known : signature.starts()) {
                if (start.startsWith(known)) {
                    return looksLike(signature.name());
                }
                undecided |= known.startsWith(start);
            }
        }
        // An SSLv2 header is a length with its top bit set, then the message type: 1 for a client hello.
        if (start.charAt(0) >= 0x80) {
            if (start.length() > 2 && start.charAt(2) == 1) {
                return looksLike("SSLv2");
            }
            undecided = start.length() <= 2;
        }
        if (undecided && !last) {
            return null;
        }
        boolean text = start.chars().allMatch(c -> (c >= ' ' && c <= '~') || c == '\r' || c == '\n');
        return looksLike(text ? "plain text" : "another binary protocol, or damaged data");
    }

    private static String looksLike(String name) {
        return "not a TLS record: the input looks like " + name;
    }
}
