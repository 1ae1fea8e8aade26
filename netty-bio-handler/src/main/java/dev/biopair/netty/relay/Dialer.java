package dev.biopair.netty.relay;

import io.netty.channel.Channel;
import io.netty.channel.ChannelHandler;
import io.netty.util.concurrent.Future;

/** Opens the channel to a relay's target, where a {@code Bootstrap} alone cannot. See {@link Relay#through}. */
@FunctionalInterface
public interface Dialer {
    /**
     * Opens the channel. It is called once, on the accepted channel's event loop, after the client's handshake.
     *
     * @param accepted the client's channel, on whose event loop the new one must be registered
     * @param relayHandler to be added last to the new channel's pipeline, before any data for the client is read. From
     *     then on the relay owns that channel, and its failure is the connection's
     * @return fails if the target cannot be reached. The relay cancels it when it needs no target any more
     * @throws Exception to cut the connection
     */
    Future<?> dial(Channel accepted, ChannelHandler relayHandler) throws Exception;
}
