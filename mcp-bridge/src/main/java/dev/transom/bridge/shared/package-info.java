/** One server for many sessions. Internal. */
@NullMarked
package dev.transom.bridge.shared;

import org.jspecify.annotations.NullMarked;
