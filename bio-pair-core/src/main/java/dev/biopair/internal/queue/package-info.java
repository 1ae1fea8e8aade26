/**
 * The queue of pooled buffers, and who may touch a buffer. It uses Netty's buffers and nothing else, and knows nothing
 * of TLS.
 */
@NullMarked
package dev.biopair.internal.queue;

import org.jspecify.annotations.NullMarked;
