/**
 * From the transport into the pair: input that must wait, and when the transport is asked to read. It knows no other
 * package of the handler.
 */
@NullMarked
package dev.biopair.netty.internal.inbound;

import org.jspecify.annotations.NullMarked;
