/** An EAP-TLS peer that authenticates to a RADIUS server. */
@NullMarked
package dev.biopair.examples.eap;

import org.jspecify.annotations.NullMarked;
