package dev.biopair.proxy;

import dev.biopair.netty.BioPairHandler;
import io.netty.channel.ChannelPipeline;
import io.netty.handler.ssl.SslContextBuilder;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** What tells the two modes apart: which side has TLS, and how that side is set up. */
interface Role {
    boolean acceptsTls();

    Framing framing();

    SslContextBuilder contextBuilder(@Nullable Credentials credentials);

    /** Adds the framing and TLS, or a handler that adds them later, to the end of an active channel's pipeline. */
    void addTls(ChannelPipeline pipeline, Contexts contexts);

    /** The {@link Relay} has the timers, since they also cover the framing and the other side. */
    static BioPairHandler.Builder forRelay(BioPairHandler.Builder builder) {
        return builder.requireCloseNotify(true).handshakeTimeout(Duration.ZERO).closeTimeout(Duration.ZERO);
    }
}
