/** The gateway's meters in a Micrometer registry: its own, or the embedding program's. */
@NullMarked
package dev.transom.impl.telemetry.metrics;

import org.jspecify.annotations.NullMarked;
