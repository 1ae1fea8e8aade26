/**
 * The loop that moves a connection's bytes, with the flush rule, the handshake and the filter's tasks.
 */
@NullMarked
package dev.biopair.netty.internal.pump;

import org.jspecify.annotations.NullMarked;
