/** Protocols that begin in clear and upgrade to TLS: SMTP and PostgreSQL. */
@NullMarked
package dev.biopair.examples.starttls;

import org.jspecify.annotations.NullMarked;
