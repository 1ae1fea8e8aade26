/** Runs a host with and without the switch, and compares what its application sees. */
@NullMarked
package dev.biopair.hosts;

import org.jspecify.annotations.NullMarked;
