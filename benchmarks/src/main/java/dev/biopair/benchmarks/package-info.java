/** JMH benchmarks, and the {@link dev.biopair.benchmarks.Report} that runs them side by side. */
@NullMarked
package dev.biopair.benchmarks;

import org.jspecify.annotations.NullMarked;
