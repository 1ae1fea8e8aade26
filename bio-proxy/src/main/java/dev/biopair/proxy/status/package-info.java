/** The HTTP port that tells balancers and Prometheus how the proxy is doing. */
@NullMarked
package dev.biopair.proxy.status;

import org.jspecify.annotations.NullMarked;
