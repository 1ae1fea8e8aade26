/** Addresses and sockets: listening, dialling, and what the kernel allows. It knows no TLS. */
@NullMarked
package dev.biopair.proxy.net;

import org.jspecify.annotations.NullMarked;
