/**
 * Records, calls on the engine, scratch space, and what each engine does differently. It sees the pair only as a
 * {@code Half}, and may use the queue package.
 */
@NullMarked
package dev.biopair.internal.tls;

import org.jspecify.annotations.NullMarked;
