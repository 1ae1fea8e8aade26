/** TLS inside an HTTP/2 CONNECT stream: a framing that is written on the public API alone. */
@NullMarked
package dev.biopair.examples.http2;

import org.jspecify.annotations.NullMarked;
