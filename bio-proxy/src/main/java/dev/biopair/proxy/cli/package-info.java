/** The options, and the life of the process: it puts the other parts together, and answers signals. */
@NullMarked
package dev.biopair.proxy.cli;

import org.jspecify.annotations.NullMarked;
