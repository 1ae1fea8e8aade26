/** A small TLS proxy. It is a program, and nothing here is an API. */
@NullMarked
package dev.biopair.proxy;

import org.jspecify.annotations.NullMarked;
