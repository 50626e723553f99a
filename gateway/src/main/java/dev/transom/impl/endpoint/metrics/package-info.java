/** The endpoint {@code /metrics}. */
@NullMarked
package dev.transom.impl.endpoint.metrics;

import org.jspecify.annotations.NullMarked;
