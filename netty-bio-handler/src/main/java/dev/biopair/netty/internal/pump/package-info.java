/**
 * The loop that moves a connection's bytes, and carries out what the lifecycle decides. It alone joins the other
 * internal packages, and alone owns timers.
 */
@NullMarked
package dev.biopair.netty.internal.pump;

import org.jspecify.annotations.NullMarked;
