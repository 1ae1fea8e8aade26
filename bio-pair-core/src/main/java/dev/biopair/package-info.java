/**
 * OpenSSL's BIO pair ({@link dev.biopair.Bio}), and the filters that sit on it ({@link dev.biopair.BioFilter}), TLS
 * among them. Nothing here does I/O, starts a thread or reads a clock.
 */
@NullMarked
package dev.biopair;

import org.jspecify.annotations.NullMarked;
