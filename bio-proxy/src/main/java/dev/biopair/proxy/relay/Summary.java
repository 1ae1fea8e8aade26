package dev.biopair.proxy.relay;

import static java.util.Objects.requireNonNullElse;

import dev.biopair.netty.relay.RelayOutcome;
import dev.biopair.proxy.net.Endpoint;
import dev.biopair.proxy.report.Log;
import java.security.cert.X509Certificate;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** What is known of one connection, for its line in the log. */
final class Summary {
    /** A line's length is limited, and a peer must not be able to push the later fields out of it. */
    private static final int MAX_PEER_TEXT = 256;

    private final long startNanos = System.nanoTime();
    private final Endpoint target;
    private final Origin socket;
    private Origin origin;
    private @Nullable Agreement agreement;
    private @Nullable String cause;
    private boolean closeNotifyMissing;

    Summary(Origin socket, Endpoint target) {
        this.socket = socket;
        this.origin = socket;
        this.target = target;
    }

    Origin origin() {
        return origin;
    }

    void forwardedFor(Origin client) {
        origin = client;
    }

    @Nullable
    Agreement agreement() {
        return agreement;
    }

    void agreed(Agreement terms) {
        agreement = terms;
    }

    /** The first cause stands, since later faults follow from it. */
    void cut(String why) {
        cause = requireNonNullElse(cause, why);
    }

    boolean isCut() {
        return cause != null;
    }

    void ended(RelayOutcome outcome) {
        closeNotifyMissing = outcome.isCloseNotifyMissing();
        Throwable fault = outcome.cause();
        if (fault != null) {
            String where = switch (outcome.ending()) {
                case CLIENT_FAILED -> Side.CLIENT + ": ";
                case TARGET_FAILED -> Side.TARGET + ": ";
                case WRITE_TO_CLIENT_FAILED -> Side.CLIENT + ": data for it was lost: ";
                case WRITE_TO_TARGET_FAILED -> Side.TARGET + ": data for it was lost: ";
                case CLEAN, DIAL_FAILED, TIMED_OUT, ABORTED -> "";
            };
            cut(where + Log.describe(fault));
        }
    }

    Statistics.End end(boolean missingIsCut) {
        if (closeNotifyMissing && isCut() == missingIsCut) {
            return Statistics.End.NO_CLOSE_NOTIFY;
        }
        return isCut() ? Statistics.End.CUT : Statistics.End.CLEAN;
    }

    String line(long fromClient, long fromTarget) {
        StringBuilder line = new StringBuilder("client=" + origin + " target=" + target);
        if (agreement != null) {
            line.append(" tls=").append(agreement.protocol()).append(" cipher=").append(agreement.cipher());
            X509Certificate peer = agreement.peer();
            appendText(
                    line,
                    "peer",
                    peer == null ? null : peer.getSubjectX500Principal().getName());
        }
        line.append(" from_client=").append(fromClient).append(" from_target=").append(fromTarget);
        line.append(" ms=").append(TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - startNanos));
        if (origin != socket) {
            line.append(" via=").append(socket);
        }
        if (agreement != null) {
            appendText(line, "sni", agreement.serverName());
            appendText(line, "alpn", agreement.applicationProtocol());
            appendText(line, "group", agreement.group());
        }
        line.append(closeNotifyMissing ? " close_notify=missing" : "").append(isCut() ? " end=cut" : " end=clean");
        appendText(line, "cause", cause);
        return line.toString();
    }

    private static void appendText(StringBuilder line, String field, @Nullable String text) {
        if (text != null) {
            String shown = text.length() > MAX_PEER_TEXT ? text.substring(0, MAX_PEER_TEXT) + "..." : text;
            line.append(' ').append(field).append('=').append(Log.quote(shown));
        }
    }
}
