package dev.biopair.netty.internal.log;

import jdk.jfr.Category;
import jdk.jfr.Event;
import jdk.jfr.Label;
import jdk.jfr.Name;
import jdk.jfr.StackTrace;

/** The JFR events. They are loaded only once a recorder is running, since the module may be absent. */
final class FlightEvents {
    private FlightEvents() {}

    static void handshake(String channel, String role, String protocol, String cipherSuite, String alpn) {
        Handshake event = new Handshake();
        event.channel = channel;
        event.role = role;
        event.protocol = protocol;
        event.cipherSuite = cipherSuite;
        event.alpn = alpn;
        event.commit();
    }

    static void ending(String channel, String by, boolean peerCloseNotify, String cause) {
        Ending event = new Ending();
        event.channel = channel;
        event.by = by;
        event.peerCloseNotify = peerCloseNotify;
        event.cause = cause;
        event.commit();
    }

    @Name("dev.biopair.Handshake")
    @Label("TLS Handshake")
    @Category("bio-pair")
    @StackTrace(false)
    static final class Handshake extends Event {
        String channel = "";
        String role = "";
        String protocol = "";
        String cipherSuite = "";
        String alpn = "";
    }

    @Name("dev.biopair.Ending")
    @Label("TLS Ending")
    @Category("bio-pair")
    @StackTrace(false)
    static final class Ending extends Event {
        String channel = "";
        String by = "";
        boolean peerCloseNotify;
        String cause = "";
    }
}
