package dev.biopair.proxy.relay;

import dev.biopair.proxy.keys.Contexts;
import dev.biopair.proxy.net.Dialer;
import dev.biopair.proxy.net.KeepAlive;
import java.time.Duration;

/**
 * What every connection of one proxy shares. A timeout of zero is no limit.
 *
 * @param allowMissingCloseNotify whether TLS that ends between records counts as a clean end
 */
public record Route(
        Role role,
        Contexts contexts,
        Dialer dialer,
        Duration handshakeTimeout,
        Duration idleTimeout,
        KeepAlive keepAlive,
        boolean acceptProxyProtocol,
        boolean sendProxyProtocol,
        boolean allowMissingCloseNotify) {}
