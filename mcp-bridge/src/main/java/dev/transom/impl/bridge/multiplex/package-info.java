/** One server for many sessions. Internal. */
@NullMarked
package dev.transom.impl.bridge.multiplex;

import org.jspecify.annotations.NullMarked;
