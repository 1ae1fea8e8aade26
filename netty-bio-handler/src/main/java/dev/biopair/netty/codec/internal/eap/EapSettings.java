package dev.biopair.netty.codec.internal.eap;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** The builder's options. A null {@code byteStream} is decided by the channel, and an interval of zero repeats nothing. */
public record EapSettings(
        @Nullable Boolean byteStream,
        int maxMessageSize,
        int maxDiscardedPackets,
        Duration retransmitInterval,
        Duration timeout,
        boolean allowAnonymousPeer) {}
