package dev.biopair.proxy;

import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import picocli.CommandLine.TypeConversionException;

/** What carries TLS between the two ends. */
enum Framing {
    NONE,
    LENGTH,
    WEBSOCKET,
    POSTGRES;

    static Framing parse(String text) {
        return Stream.of(values())
                .filter(framing -> framing.name().equalsIgnoreCase(text))
                .findFirst()
                .orElseThrow(() -> new TypeConversionException("'" + text + "' is none of " + List.of(values())));
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
