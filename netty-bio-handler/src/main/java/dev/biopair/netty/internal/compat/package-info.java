/**
 * All that reaches into Netty's own classes, or depends on their version. Nothing else in the handler uses reflection.
 * It knows no other package of the handler.
 */
@NullMarked
package dev.biopair.netty.internal.compat;

import org.jspecify.annotations.NullMarked;
