package dev.biopair.proxy.relay;

import dev.biopair.netty.BioPairHandler;
import dev.biopair.proxy.keys.TlsContext;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.SslContext;
import java.time.Duration;

/** What tells the two modes apart: which side has TLS, and how that side is set up. */
public sealed interface Role permits ServerRole, ClientRole {
    /** In a second without data. A key update costs no more than a record of data, which a peer may send freely. */
    int MAX_EMPTY_RECORDS = 65_536;

    boolean acceptsTls();

    Framing framing();

    /**
     * Adds the framing and TLS, or a handler that adds them later, to the end of an active channel's pipeline.
     *
     * @param engines one of those in {@code context}
     */
    void addTls(ChannelPipeline pipeline, TlsContext context, SslContext engines);

    /** The {@link Relay} has the timers, since they also cover the framing and the other side. */
    static BioPairHandler.Builder forRelay(BioPairHandler.Builder builder) {
        return builder.handshakeTimeout(Duration.ZERO)
                .closeTimeout(Duration.ZERO)
                .maxEmptyRecords(MAX_EMPTY_RECORDS);
    }
}
