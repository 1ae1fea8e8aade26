/** Decides which setting wins: the defaults, then the host's settings, then the builder's options. */
@NullMarked
package dev.biopair.netty.internal.config;

import org.jspecify.annotations.NullMarked;
