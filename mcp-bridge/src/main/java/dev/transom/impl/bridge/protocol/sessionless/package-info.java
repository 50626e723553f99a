/** Serves sessionless clients from a pool of upstream sessions. */
@NullMarked
package dev.transom.impl.bridge.protocol.sessionless;

import org.jspecify.annotations.NullMarked;
