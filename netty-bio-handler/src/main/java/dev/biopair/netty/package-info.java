/**
 * TLS for a Netty pipeline, on a BIO pair. Start with {@link dev.biopair.netty.BioPairHandler}, or with
 * {@link dev.biopair.netty.BioPairSslContext} in code that already uses {@code SslHandler}.
 */
@NullMarked
package dev.biopair.netty;

import org.jspecify.annotations.NullMarked;
