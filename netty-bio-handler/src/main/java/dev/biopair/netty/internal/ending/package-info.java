/**
 * Owns how a connection ends. {@link dev.biopair.netty.internal.ending.Lifecycle} holds the state and decides, and {@link
 * dev.biopair.netty.internal.ending.Ending} carries its decisions out. The other classes each serve one of those actions.
 */
@NullMarked
package dev.biopair.netty.internal.ending;

import org.jspecify.annotations.NullMarked;
