/** Gateways on the library's {@link dev.biopair.netty.relay.Relay}. */
@NullMarked
package dev.biopair.examples.gateway;

import org.jspecify.annotations.NullMarked;
