/** Shares one upstream session among many clients' sessions. */
@NullMarked
package dev.transom.impl.bridge.multiplex;

import org.jspecify.annotations.NullMarked;
