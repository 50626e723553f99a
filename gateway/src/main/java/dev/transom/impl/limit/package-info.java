/** The limiters that share out the gateway among its callers: rates, connections and processes. */
@NullMarked
package dev.transom.impl.limit;

import org.jspecify.annotations.NullMarked;
