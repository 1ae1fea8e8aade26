/** From files to TLS contexts: keys, certificates and whom to trust, loaded anew when they change. */
@NullMarked
package dev.biopair.proxy.keys;

import org.jspecify.annotations.NullMarked;
