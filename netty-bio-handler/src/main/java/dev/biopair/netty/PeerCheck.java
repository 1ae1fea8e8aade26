package dev.biopair.netty;

import dev.biopair.TlsSession;

/** Decides whether to accept the peer, after each full or resumed handshake and before any data moves. */
@FunctionalInterface
public interface PeerCheck {
    /**
     * Checks what the handshake agreed on. It runs on the event loop, so it must not block.
     *
     * @param session of the handshake that has just completed; it may be kept
     * @throws Exception to refuse the peer; it becomes the cause of the failed handshake
     */
    void check(TlsSession session) throws Exception;
}
