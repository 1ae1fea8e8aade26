package dev.biopair.netty.relay;

import io.netty.channel.ChannelHandler;

/**
 * Marks a handler that talks to the peer before a leg carries data, as for STARTTLS. While one is in a leg's pipeline, the
 * relay writes nothing to that leg, and dials no target for it. Data that reaches the relay meanwhile is a cut, so
 * cleartext cannot pass for protected data.
 *
 * <p>The handler adds TLS if the leg is to have it, and then leaves the pipeline. The relay notices with the next event. A
 * handler that leaves outside a read, and adds no TLS, must fire {@code channelReadComplete}.
 *
 * <p>To refuse the peer, write and flush the answer, and then throw or close. Without an answer the peer is reset.
 */
public interface Preamble extends ChannelHandler {}
