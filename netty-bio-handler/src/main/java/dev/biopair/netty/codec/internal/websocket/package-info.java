/**
 * The private parts of the WebSocket framing: the HTTP upgrade and the frame decoder. They may use netty-codec-http,
 * and change the pipeline before the codec. They know neither TLS nor the public codecs.
 */
@NullMarked
package dev.biopair.netty.codec.internal.websocket;

import org.jspecify.annotations.NullMarked;
