package dev.biopair.netty;

import dev.biopair.netty.internal.compat.ResumptionCheck;
import io.netty.handler.ssl.SslHandler;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/** All that must accept a peer after its handshake. A handler that takes another's engine takes these with it. */
record PeerChecks(@Nullable ResumptionCheck resumption, boolean callsResumption, List<SessionCheck> others)
        implements SessionCheck {
    static final PeerChecks NONE = new PeerChecks(null, false, List.of());

    /** What the handler would have checked, had it kept its engine. */
    static PeerChecks of(SslHandler handler) {
        return handler instanceof BioPairSslHandler adapter
                ? adapter.handler().checks()
                : new PeerChecks(ResumptionCheck.of(handler), true, List.of());
    }

    PeerChecks with(boolean callResumption, List<SessionCheck> more) {
        return new PeerChecks(
                resumption,
                callResumption,
                Stream.concat(others.stream(), more.stream()).toList());
    }

    @Override
    public void check(SSLEngine engine) throws Exception {
        if (resumption != null && callsResumption) {
            resumption.check(engine);
        }
        for (SessionCheck check : others) {
            check.check(engine);
        }
    }
}
