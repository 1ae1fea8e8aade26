package dev.biopair.proxy.net;

import java.net.SocketAddress;
import java.net.UnknownHostException;
import java.util.List;

/** Where to listen or to connect, as typed. */
public sealed interface Endpoint permits Address, SocketFile {
    static Endpoint parse(String text) {
        // "unix:8080" is port 8080 of a host named unix.
        return text.startsWith(SocketFile.PREFIX) && !text.strip().matches("unix:\\d+")
                ? SocketFile.parse(text)
                : Address.parse(text);
    }

    /** At least one address. It blocks if {@link #needsLookup()}. */
    List<SocketAddress> resolve() throws UnknownHostException;

    boolean needsLookup();
}
