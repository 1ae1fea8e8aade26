/**
 * A connection's states and transitions. It touches no channel, buffer or clock, and imports nothing but the JDK's
 * collections.
 */
@NullMarked
package dev.biopair.netty.internal.lifecycle;

import org.jspecify.annotations.NullMarked;
