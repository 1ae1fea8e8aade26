package dev.biopair.netty;

import static java.util.Objects.requireNonNull;

import dev.biopair.TlsSession;
import dev.biopair.netty.internal.compat.ResumptionCheck;
import io.netty.handler.ssl.SslHandler;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/** All that must accept a peer after its handshake. A handler that takes another's engine takes these with it. */
record PeerChecks(@Nullable ResumptionCheck resumption, boolean callsResumption, List<Check> others) {
    static final PeerChecks NONE = new PeerChecks(null, false, List.of());

    /** One of the application's checks. Exactly one of the two is set. */
    record Check(@Nullable PeerCheck ofSession, @Nullable SessionCheck ofEngine) {}

    /** What the handler would have checked, had it kept its engine. */
    static PeerChecks of(SslHandler handler) {
        return handler instanceof BioPairSslHandler adapter
                ? adapter.handler().checks()
                : new PeerChecks(ResumptionCheck.of(handler), true, List.of());
    }

    PeerChecks with(boolean callResumption, List<Check> more) {
        return new PeerChecks(
                resumption,
                callResumption,
                Stream.concat(others.stream(), more.stream()).toList());
    }

    boolean needEngine() {
        return others.stream().anyMatch(check -> check.ofEngine != null);
    }

    void run(TlsSession session, @Nullable SSLEngine engine) throws Exception {
        if (resumption != null && callsResumption) {
            resumption.check(requireNonNull(engine));
        }
        for (Check check : others) {
            if (check.ofSession != null) {
                check.ofSession.check(session);
            } else {
                requireNonNull(check.ofEngine).check(requireNonNull(engine));
            }
        }
    }
}
