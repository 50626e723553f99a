/** The route that Prometheus scrapes. Internal. */
@NullMarked
package dev.transom.impl.endpoint.metrics;

import org.jspecify.annotations.NullMarked;
