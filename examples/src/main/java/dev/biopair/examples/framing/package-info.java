/** TLS inside other framings, one of them written here. */
@NullMarked
package dev.biopair.examples.framing;

import org.jspecify.annotations.NullMarked;
