/** Exports the metrics in Prometheus's format. */
@NullMarked
package dev.transom.impl.telemetry.metrics;

import org.jspecify.annotations.NullMarked;
