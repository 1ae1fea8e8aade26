/**
 * The private parts of EAP-TLS: packets, fragments, each role's rules, and the handler above TLS. Only that handler
 * touches the channel or the TLS handler's public API. Nothing here knows the public codecs.
 */
@NullMarked
package dev.biopair.netty.codec.internal.eap;

import org.jspecify.annotations.NullMarked;
