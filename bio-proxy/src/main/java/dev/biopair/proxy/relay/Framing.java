package dev.biopair.proxy.relay;

import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import picocli.CommandLine.TypeConversionException;

/** What carries TLS between the two ends. */
public enum Framing {
    NONE,
    LENGTH,
    WEBSOCKET,
    POSTGRES;

    public static Framing parse(String text) {
        return Stream.of(values())
                .filter(framing -> framing.name().equalsIgnoreCase(text))
                .findFirst()
                .orElseThrow(() -> new TypeConversionException("'" + text + "' is none of " + List.of(values())));
    }

    /** Those that its clients ask for with ALPN. */
    public List<String> applicationProtocols() {
        return this == POSTGRES ? List.of(PostgresOpening.PROTOCOL) : List.of();
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
