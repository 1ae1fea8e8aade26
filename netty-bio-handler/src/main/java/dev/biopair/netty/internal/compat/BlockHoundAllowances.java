package dev.biopair.netty.internal.compat;

import dev.biopair.TlsFilter;
import reactor.blockhound.BlockHound;
import reactor.blockhound.integration.BlockHoundIntegration;

/**
 * Lets an engine block where Netty lets it block under {@code SslHandler}: when a handshake begins, and in its delegated
 * tasks. Netty's own allowances name methods of {@code SslHandler}, which do not run here. BlockHound finds this class as a
 * service, and nothing else loads it.
 */
public final class BlockHoundAllowances implements BlockHoundIntegration {
    @Override
    public void applyTo(BlockHound.Builder builder) {
        // The names are built from a class's, so that they are still right if the library is shaded.
        String root = TlsFilter.class.getPackageName();
        builder.allowBlockingCallsInside(TlsFilter.class.getName(), "handshake")
                .allowBlockingCallsInside(TlsFilter.class.getName(), "renegotiate")
                .allowBlockingCallsInside(root + ".netty.internal.pump.Task", "run")
                // The first logger of a JVM reads its configuration from a file.
                .allowBlockingCallsInside(root + ".netty.internal.log.ConnectionLog", "<clinit>");
    }
}
