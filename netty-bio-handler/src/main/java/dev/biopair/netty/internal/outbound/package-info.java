/**
 * From the application's writes to the transport: the queue, encryption, and ciphertext in flight.
 */
@NullMarked
package dev.biopair.netty.internal.outbound;

import org.jspecify.annotations.NullMarked;
