package dev.biopair.netty.codec.internal.websocket;

import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpHeaders;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The grammar of the upgrade's headers. Every repetition is possessive, so that a long value takes no deep stack. */
public final class WebSocketHeaders {
    private static final String TOKEN = "[\\w!#$%&'*+.^`|~-]++";
    private static final String QUOTED_TOKEN = "\"(?:\\\\?+[\\w!#$%&'*+.^`|~-])++\"";
    private static final String PARAMETER = TOKEN + "(?:\\s*+=\\s*+(?:" + TOKEN + "|" + QUOTED_TOKEN + "))?+";

    private static final Pattern SUBPROTOCOL = Pattern.compile(TOKEN);
    private static final Pattern EXTENSION = Pattern.compile(TOKEN + "(?:\\s*+;\\s*+" + PARAMETER + ")*+");
    private static final Pattern HOST = Pattern.compile("(?:\\[[\\w:.%-]++]|[\\w.~%!$&'()*+,;=-]++)(?::\\d*+)?+");
    private static final Pattern BASE64_OF_16_BYTES = Pattern.compile("[A-Za-z0-9+/]{22}==");
    private static final Pattern RESERVED_NAME =
            Pattern.compile("(?i)upgrade|connection|content-length|transfer-encoding|sec-websocket-.*+");

    private WebSocketHeaders() {}

    /** Refuses a header that would change the upgrade itself. The value may be a secret, so no message quotes it. */
    public static void requireCustom(String name, String value) {
        if (RESERVED_NAME.matcher(name).matches()) {
            throw new IllegalArgumentException("the header " + name + " belongs to the WebSocket upgrade");
        }
        if (value.chars().anyMatch(c -> (c < ' ' && c != '\t') || c > 0xff)) {
            throw new IllegalArgumentException(
                    "the value of the header " + name + " has a character that HTTP forbids");
        }
    }

    public static boolean areSubprotocols(List<String> names) {
        return names.stream().allMatch(SUBPROTOCOL.asMatchPredicate())
                && Set.copyOf(names).size() == names.size();
    }

    static List<String> subprotocols(HttpHeaders headers) {
        return elements(headers, HttpHeaderNames.SEC_WEBSOCKET_PROTOCOL);
    }

    static boolean hasValidExtensions(HttpHeaders headers) {
        return elements(headers, HttpHeaderNames.SEC_WEBSOCKET_EXTENSIONS).stream()
                .allMatch(EXTENSION.asMatchPredicate());
    }

    static boolean hasHost(HttpHeaders headers) {
        return matches(single(headers, HttpHeaderNames.HOST), HOST);
    }

    static boolean hasKey(HttpHeaders headers) {
        return matches(single(headers, HttpHeaderNames.SEC_WEBSOCKET_KEY), BASE64_OF_16_BYTES);
    }

    /** The value of a header that appears exactly once, or else null. */
    static @Nullable String single(HttpHeaders headers, CharSequence name) {
        List<String> values = headers.getAll(name);
        return values.size() == 1 ? values.get(0) : null;
    }

    private static boolean matches(@Nullable String value, Pattern pattern) {
        return value != null && pattern.matcher(value).matches();
    }

    /** HTTP lets a list run over several lines, and have empty elements. */
    private static List<String> elements(HttpHeaders headers, CharSequence name) {
        return headers.getAll(name).stream()
                .flatMap(line -> Arrays.stream(line.split(",")))
                .map(String::strip)
                .filter(element -> !element.isEmpty())
                .toList();
    }
}
