package dev.biopair.netty;

import javax.net.ssl.SSLEngine;

/** As {@link PeerCheck}, for a check that needs the {@link SSLEngine}. */
@FunctionalInterface
public interface SessionCheck {
    /**
     * Checks the session. It runs on the event loop, so it must not block.
     *
     * @param engine the engine whose handshake has just completed
     * @throws Exception to refuse the peer; it becomes the cause of the failed handshake
     */
    void check(SSLEngine engine) throws Exception;
}
