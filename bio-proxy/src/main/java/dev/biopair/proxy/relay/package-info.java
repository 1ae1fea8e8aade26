/** Connections: how each one opens, carries data both ways, and passes its end on. */
@NullMarked
package dev.biopair.proxy.relay;

import org.jspecify.annotations.NullMarked;
