/** Gatling simulations that load a gateway and check each of its answers. */
@NullMarked
package dev.transom.bench;

import org.jspecify.annotations.NullMarked;
