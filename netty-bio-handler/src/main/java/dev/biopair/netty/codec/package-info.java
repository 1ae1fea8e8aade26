/**
 * Codecs that carry TLS inside another protocol. Each sits between the transport and a
 * {@link dev.biopair.netty.BioPairHandler}. {@link dev.biopair.netty.codec.FramingCodec} is their base, and the base for
 * a framing of one's own.
 */
@NullMarked
package dev.biopair.netty.codec;

import org.jspecify.annotations.NullMarked;
