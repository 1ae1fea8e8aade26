/** Small, complete uses of the library, to read and to copy. */
@NullMarked
package dev.biopair.examples;

import org.jspecify.annotations.NullMarked;
