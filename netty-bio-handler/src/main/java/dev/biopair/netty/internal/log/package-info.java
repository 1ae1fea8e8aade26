/** The debug log and the JFR events. Their names, fields and values are released formats. */
@NullMarked
package dev.biopair.netty.internal.log;

import org.jspecify.annotations.NullMarked;
