package dev.biopair.proxy;

import java.time.Duration;

/** What every connection of one proxy shares. A timeout of zero is no limit. */
record Route(Role role, Contexts contexts, Dialer dialer, Duration handshakeTimeout, Duration idleTimeout) {}
