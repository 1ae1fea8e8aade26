package dev.biopair.proxy.keys;

import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import picocli.CommandLine.TypeConversionException;

/** The versions that the proxy speaks, oldest first. */
public enum TlsVersion {
    V1_2("1.2"),
    V1_3("1.3");

    private final String number;

    TlsVersion(String number) {
        this.number = number;
    }

    public static TlsVersion parse(String text) {
        return Stream.of(values())
                .filter(version ->
                        version.number.equals(text) || version.toString().equalsIgnoreCase(text))
                .findFirst()
                .orElseThrow(() -> new TypeConversionException("'" + text + "' is neither 1.2 nor 1.3"));
    }

    public boolean isUsedBy(SSLEngine engine) {
        return toString().equals(engine.getSession().getProtocol());
    }

    @Override
    public String toString() {
        return "TLSv" + number;
    }
}
