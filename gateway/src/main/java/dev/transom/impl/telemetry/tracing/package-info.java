/** OpenTelemetry spans. With tracing off, only {@code TracingVariables} is loaded. */
@NullMarked
package dev.transom.impl.telemetry.tracing;

import org.jspecify.annotations.NullMarked;
