/** A server that SQL Server's clients can log in to, in each of TDS's encryption modes. */
@NullMarked
package dev.biopair.examples.tds;

import org.jspecify.annotations.NullMarked;
