/** What {@code demo.sh} runs. */
@NullMarked
package dev.biopair.examples.demo;

import org.jspecify.annotations.NullMarked;
