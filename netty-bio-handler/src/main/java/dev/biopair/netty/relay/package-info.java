/**
 * A proxy as one handler. Start with {@link dev.biopair.netty.relay.Relay}.
 *
 * <p>A relay has two <i>legs</i>: the accepted channel to the client, and the dialled one to the target.
 */
@NullMarked
package dev.biopair.netty.relay;

import org.jspecify.annotations.NullMarked;
