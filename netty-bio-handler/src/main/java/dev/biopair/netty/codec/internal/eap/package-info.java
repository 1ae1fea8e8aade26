/**
 * The private parts of EAP-TLS: packets, fragments and each role's rules, which do no I/O; and the exchange, its
 * sender and the handler above TLS, which carry them out on the channel. Nothing here knows the public codecs.
 */
@NullMarked
package dev.biopair.netty.codec.internal.eap;

import org.jspecify.annotations.NullMarked;
