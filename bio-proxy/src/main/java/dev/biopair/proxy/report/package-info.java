/** What the operator reads: the log, and faults in the setup. */
@NullMarked
package dev.biopair.proxy.report;

import org.jspecify.annotations.NullMarked;
