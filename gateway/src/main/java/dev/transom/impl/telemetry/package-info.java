/** What callers did and were refused. Internal. */
@NullMarked
package dev.transom.impl.telemetry;

import org.jspecify.annotations.NullMarked;
