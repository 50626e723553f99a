/** Records calls and refusals, for the metrics, the audit log and the live traffic. */
@NullMarked
package dev.transom.impl.telemetry;

import org.jspecify.annotations.NullMarked;
