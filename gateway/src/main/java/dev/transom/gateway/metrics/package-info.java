/** The route that Prometheus scrapes. Internal. */
@NullMarked
package dev.transom.gateway.metrics;

import org.jspecify.annotations.NullMarked;
