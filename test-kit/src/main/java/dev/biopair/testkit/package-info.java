/** Fixtures that the tests of every module share. Not published. */
@NullMarked
package dev.biopair.testkit;

import org.jspecify.annotations.NullMarked;
