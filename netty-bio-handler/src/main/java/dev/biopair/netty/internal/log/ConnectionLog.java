package dev.biopair.netty.internal.log;

import dev.biopair.BioFilter;
import dev.biopair.TlsEndpoint;
import dev.biopair.TlsSession;
import io.netty.channel.Channel;
import java.lang.System.Logger.Level;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Reports each handshake and ending at debug level, and as a JFR event. While both are off, it formats nothing. */
public final class ConnectionLog {
    private static final System.Logger LOG = System.getLogger("dev.biopair.netty.BioPairHandler");
    private static final boolean HAS_JFR =
            ModuleLayer.boot().findModule("jdk.jfr").isPresent();

    private ConnectionLog() {}

    public static void handshakeDone(Channel channel, BioFilter filter) {
        TlsSession session = filter instanceof TlsEndpoint tls && isRead() ? tls.session() : null;
        if (session != null) {
            String role = ((TlsEndpoint) filter).isClient() ? "client" : "server";
            String alpn = escape(session.applicationProtocol());
            LOG.log(
                    Level.DEBUG,
                    () -> "%s handshake done: role=%s protocol=%s cipher=%s alpn=%s"
                            .formatted(channel, role, session.protocol(), session.cipherSuite(), alpn));
            if (isRecording()) {
                FlightEvents.handshake(channel.toString(), role, session.protocol(), session.cipherSuite(), alpn);
            }
        }
    }

    /** {@code trigger} is the event that began the ending, and {@code fault} what went wrong. */
    public static void ended(Channel channel, String trigger, boolean peerNotified, @Nullable Throwable fault) {
        if (isRead()) {
            String by = trigger.toLowerCase(Locale.ROOT);
            String cause = escape(fault);
            LOG.log(
                    Level.DEBUG,
                    () -> "%s ended: by=%s peerCloseNotify=%s cause=%s".formatted(channel, by, peerNotified, cause));
            if (isRecording()) {
                FlightEvents.ending(channel.toString(), by, peerNotified, cause);
            }
        }
    }

    private static boolean isRead() {
        return LOG.isLoggable(Level.DEBUG) || isRecording();
    }

    private static boolean isRecording() {
        return HAS_JFR && jdk.jfr.FlightRecorder.isInitialized();
    }

    /** An engine's message may quote a certificate or a name that the peer chose. */
    private static String escape(@Nullable Object text) {
        if (text == null) {
            return "none";
        }
        StringBuilder quoted = new StringBuilder("\"");
        text.toString()
                .chars()
                .limit(1000)
                .forEach(c -> quoted.append(
                        c < ' ' || c > '~' || c == '"' || c == '\\' ? "\\u%04x".formatted(c) : Character.toString(c)));
        return quoted.append('"').toString();
    }
}
